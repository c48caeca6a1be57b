import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Probe } from "../../../operator/network/probe.ts";
import { reportFetcher } from "../../../operator/network/report.ts";
import { deliver } from "../../../operator/reconcile/delivery.ts";
import { until } from "../../support/process.ts";

/** Gives a function that delivers a config to a pod whose /configz is `listener`. */
async function podAnswering(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const ports = [{ name: "kubesmb-metrics", containerPort: (server.address() as AddressInfo).port }];
  const pod = {
    metadata: { name: "a" },
    spec: { containers: [{ name: "kubesmb", ports }] },
    status: { podIP: "127.0.0.1" },
  };
  const memory = { recent: new Map(), probe: new Probe(reportFetcher(undefined), () => {}) };
  const context = { memory, client: { merge: async () => undefined }, recheckIn() {} };
  return (revision: string) =>
    deliver(context, pod, { revision, version: revision, shares: new Map([["docs", revision]]) });
}

test.each<[string, RequestListener, string]>([
  ["nothing", () => {}, "no answer"],
  ["a redirect", (_, response) => response.writeHead(302, { location: "/other" }).end(), "HTTP 302"],
  ["other JSON", (_, response) => response.end('{"shares": 7}'), "no report"],
  ["too much", (_, response) => response.end(" ".repeat(2 ** 21)), "too long"],
])("a pod that answers %s is unreachable", async (_, listener, cause) => {
  const send = await podAnswering(listener);
  const { fault } = await until("the pod has been asked", () => send("1"));
  expect(fault).toEqual({ reason: "ServerUnreachable", message: expect.stringContaining(cause) });
});

test("a config that was overtaken before it arrived is still recognised", async () => {
  let revision = "1";
  const send = await podAnswering((_, response) => response.end(JSON.stringify({ revision, shares: [] })));
  await until("the first is served", () => send("1"));
  await send("2");
  await send("3");
  revision = "2";
  await until("the second is recognised", async () => (await send("3"))?.served?.get("docs") === "2");
  expect((await send("3"))?.fault?.reason).toBe("ConfigPending");
});
