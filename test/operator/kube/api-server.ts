import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { KubeConfig } from "@kubernetes/client-node";
import { onTestFinished } from "vitest";
import { KubeClient } from "../../../operator/kube/client.ts";

/** A scripted API server, for faults that a real one cannot be asked to have. The signal aborts with the test. */
export async function scriptedApiServer(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  const config = new KubeConfig();
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  config.loadFromClusterAndUser({ name: "test", server: url, skipTLSVerify: true }, { name: "test" });
  const test = new AbortController();
  onTestFinished(() => {
    test.abort();
    server.close().closeAllConnections();
  });
  return { client: new KubeClient(config), signal: test.signal };
}
