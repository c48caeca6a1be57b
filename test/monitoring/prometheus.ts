import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, makeTempFolder, projectRoot, start, until } from "../support/process.ts";

export const MONITORING = join(projectRoot, "charts/kubesmb/monitoring");

export function readDashboard(name: "fleet" | "share") {
  const dashboard = JSON.parse(readFileSync(join(MONITORING, `${name}.json`), "utf8"));
  return { ...dashboard, panels: dashboard.panels.filter((panel) => panel.type !== "row") };
}

/** Fills a query's variables in, as Grafana does. Those not given are at "All". */
export function interpolate(expr: string, variables: Record<string, string>) {
  return expr.replace(/\$(\w+)/g, (_, name) => variables[name] ?? ".*");
}

/** A real Prometheus, with the chart's alerts, that scrapes twice a second. */
export async function startPrometheus(scrapeConfigs: object[]) {
  const folder = makeTempFolder();
  const config = {
    global: { scrape_interval: "500ms" },
    rule_files: [join(MONITORING, "alerts.yaml")],
    scrape_configs: scrapeConfigs,
  };
  writeFileSync(join(folder, "prometheus.yml"), JSON.stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const args = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", `--web.listen-address=${address}`];
  const running = start("prometheus", args, { cwd: folder });
  await running.printed(/ready to receive web requests/);

  async function query(
    expr: string,
    time = Date.now() / 1000,
  ): Promise<{ labels: Record<string, string>; value: number }[]> {
    const parameters = new URLSearchParams({ query: expr, time: String(time) }).toString();
    const answer = await (await fetch(`http://${address}/api/v1/query?${parameters}`)).json();
    if (answer.status !== "success") throw new Error(`${expr}: ${answer.error}`);
    return answer.data.result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
  }

  return {
    query,
    /** Waits until each of `targets` has been scraped twice from now on. */
    async scraped(targets: number) {
      const since = Date.now() / 1000;
      const fresh = () => `count(sum_over_time(up[${Math.ceil(Date.now() - since * 1000) + 1}ms]) >= 2) == ${targets}`;
      await until(`Prometheus has scraped ${targets} targets`, async () => (await query(fresh())).length > 0);
    },
    async stop() {
      await running.stop("SIGKILL");
      rmSync(folder, { recursive: true });
    },
  };
}

export type Prometheus = Awaited<ReturnType<typeof startPrometheus>>;
