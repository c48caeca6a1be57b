import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serverForAll } from "../support/fixture.ts";
import { alice } from "../support/server.ts";
import { type Prometheus, readDashboard, startPrometheus } from "./prometheus.ts";
import { runWorkload } from "./workload.ts";

describe("on a real Prometheus, after a known workload", () => {
  const server = serverForAll({ shares: { photos: {}, idle: {} } });
  let prometheus: Prometheus;
  let workload: Awaited<ReturnType<typeof runWorkload>>;

  beforeAll(async () => {
    const target = { targets: [`127.0.0.1:${server.metricsPort}`], labels: { namespace: "media" } };
    prometheus = await startPrometheus([{ job_name: "servers", static_configs: [target] }]);
    workload = await runWorkload(prometheus, 1, server, alice, "media");
  });

  afterAll(() => prometheus?.stop());

  // The operator's panels need a cluster: see test/e2e.
  test("every query of a server's metrics returns data", async () => {
    const panels = [...readDashboard("share").panels, ...readDashboard("fleet").panels];
    const ofServers = panels.filter((panel) => !panel.targets[0].expr.includes("kubesmb_operator_"));
    expect(await workload.emptyQueries(ofServers)).toEqual([]);
  });

  test("the odirs are those that were left open", () => workload.checkOdirs());
  test("find latency covers the finds that were made", () => workload.checkFindLatency());
  test("write throughput adds up to what was written", () => workload.checkWriteThroughput());
});
