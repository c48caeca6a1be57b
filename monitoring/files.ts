import { fleetDashboard } from "./fleet-dashboard.ts";
import { shareDashboard } from "./share-dashboard.ts";

/** The content of each generated dashboard, by its path from the project's root. */
export function monitoringFiles(): Record<string, string> {
  return {
    "charts/kubesmb/monitoring/fleet.json": `${JSON.stringify(fleetDashboard(), null, 2)}\n`,
    "charts/kubesmb/monitoring/share.json": `${JSON.stringify(shareDashboard(), null, 2)}\n`,
  };
}
