import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import type { OperatorMetrics } from "./metrics.ts";

export interface ListenAddress {
  host?: string;
  port: number;
}

export async function listen<S extends Server>(server: S, address: ListenAddress): Promise<S> {
  await once(server.listen(address), "listening");
  return server;
}

export function close(server: Server): void {
  server.close();
  server.closeAllConnections();
}

/** Reads the body of a peer that is not trusted to keep it short. */
export async function readText(message: IncomingMessage, longest: number): Promise<string> {
  let body = "";
  for await (const chunk of message.setEncoding("utf8")) {
    body += chunk as string;
    if (body.length > longest) throw new Error("the message is too long");
  }
  return body;
}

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
