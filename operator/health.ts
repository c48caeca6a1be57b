import { createServer, type Server } from "node:http";
import type { OperatorMetrics } from "./metrics.ts";

export function healthServer(metrics: OperatorMetrics, isReady: () => boolean): Server {
  return createServer((request, response) => {
    const answer = (code: number, body: string, type = "text/plain"): unknown =>
      response.writeHead(code, { "content-type": type }).end(body);
    const route = request.url?.split("?")[0];
    if (route === "/healthz") answer(200, "ok\n");
    else if (route === "/readyz") answer(isReady() ? 200 : 503, isReady() ? "ok\n" : "starting\n");
    else if (route === "/metrics") {
      metrics.scrape().then(
        (body) => answer(200, body, metrics.registry.contentType),
        (error: unknown) => answer(500, `${String(error)}\n`),
      );
    } else answer(404, "Try /metrics, /healthz or /readyz.\n");
  });
}
