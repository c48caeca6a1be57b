import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { ServerReport } from "../../crds/report.ts";
import type { Core } from "../core/core.ts";
import { CoreGauges } from "./gauges.ts";
import { ProcessMetrics } from "./process-metrics.ts";
import { createRegistry } from "./registry.ts";

export interface HttpOptions {
  host: string | undefined;
  port: number;
  core: Core;
  ready: () => boolean;
  report: () => Promise<ServerReport>;
}

export interface HttpServer {
  address: AddressInfo;
  close(): Promise<void>;
}

interface Answer {
  code?: number;
  type?: string;
  body: string;
}

const MAX_CONNECTIONS = 64;
const REQUEST_TIMEOUT_MS = 10_000;

/** Anyone who reaches the pod can ask, so no route names a user or a file, or changes anything. */
export async function startHttp({ host, port, core, ready, report }: HttpOptions): Promise<HttpServer> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS, headersTimeout: REQUEST_TIMEOUT_MS });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), "listening");

  const { catalogue } = core.metrics;
  const gauges = new CoreGauges(core);
  const load = new ProcessMetrics(catalogue);
  const registry = createRegistry(catalogue);

  async function answer(method: string | undefined, path: string | undefined): Promise<Answer> {
    if (method !== "GET" && method !== "HEAD") return { code: 405, body: "only GET is allowed\n" };
    switch (path) {
      case "/metrics":
        load.refresh();
        await gauges.refresh();
        return { type: registry.contentType, body: await registry.metrics() };
      case "/healthz":
        return { body: "ok\n" };
      case "/readyz":
        return ready() ? { body: "ok\n" } : { code: 503, body: "not ready\n" };
      case "/configz":
        return { type: "application/json", body: JSON.stringify(await report()) };
      default:
        return { code: 404, body: "try /metrics, /healthz, /readyz or /configz\n" };
    }
  }

  server.on("error", (error) => core.reporter.report("accepting an HTTP connection", error));
  server.on("request", (request, response) => {
    const send = ({ code = 200, type = "text/plain; charset=utf-8", body }: Answer): void => {
      response.writeHead(code, { "Content-Type": type }).end(body);
    };
    answer(request.method, request.url?.split("?")[0]).then(send, (error: unknown) => {
      core.reporter.report("answering an HTTP request", error);
      send({ code: 500, body: "see the server's log\n" });
    });
  });

  return {
    address: server.address() as AddressInfo,
    async close() {
      load.stop();
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
