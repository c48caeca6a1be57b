import { createServer, type Server } from "node:http";
import type { OperatorMetrics, WatchHealth } from "./metrics.ts";

export interface Parts {
  /** Whether the webhook, if there is one, has its certificate. */
  webhookReady: boolean;
  electionFault: string | undefined;
  /** Empty unless this replica leads. */
  watches: WatchHealth[];
}

/**
 * A replica that is not ready gets no calls to its webhook, in any namespace. So one namespace that cannot be served is
 * named, and leaves it ready.
 */
export function healthOf({ webhookReady, electionFault, watches }: Parts): { isReady: boolean; faults: string[] } {
  const failing = watches.filter(({ error }) => error);
  const lost = new Set(failing.filter((it) => it.essential && !it.listed).map(({ namespace }) => namespace));
  const servesNone = watches.length > 0 && watches.every(({ namespace }) => lost.has(namespace));
  const faults = [
    ...(webhookReady ? [] : ["the webhook has no certificate yet"]),
    ...(electionFault ? [`the Lease cannot be used: ${electionFault}`] : []),
    ...failing.map((it) => `cannot watch ${it.resource} in ${it.namespace || "the cluster"}: ${it.error}`),
  ];
  return { isReady: webhookReady && !electionFault && !servesNone, faults: [...new Set(faults)] };
}

export function healthServer(metrics: OperatorMetrics, parts: () => Parts): Server {
  return createServer((request, response) => {
    const answer = (code: number, body: string, type = "text/plain"): unknown =>
      response.writeHead(code, { "content-type": type }).end(body);
    const { isReady, faults } = healthOf(parts());
    const route = request.url?.split("?")[0];
    if (route === "/healthz") answer(200, "ok\n");
    else if (route === "/readyz") answer(isReady ? 200 : 503, `${faults.join("\n") || "ok"}\n`);
    else if (route === "/metrics") {
      metrics.scrape({ isReady }).then(
        (body) => answer(200, body, metrics.registry.contentType),
        (error: unknown) => answer(500, `${String(error)}\n`),
      );
    } else answer(404, "Try /metrics, /healthz or /readyz.\n");
  });
}
