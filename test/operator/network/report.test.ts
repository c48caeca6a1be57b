import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { KubeConfig } from "@kubernetes/client-node";
import { expect, onTestFinished, test } from "vitest";
import { close, listen } from "../../../operator/http.ts";
import { KubeClient } from "../../../operator/kube/client.ts";
import { reportFetcher } from "../../../operator/network/report.ts";

test("a report that comes through the API server may not be endless", async () => {
  const report = { revision: "1", shares: [] };
  const api = createServer(({ url, headers }, response) => {
    if (headers.authorization !== "Bearer token") response.writeHead(401).end();
    else if (url === "/api/v1/namespaces/n/pods/brief%3A9090/proxy/configz") response.end(JSON.stringify(report));
    else response.write(" ".repeat(2 * 1024 * 1024));
  });
  await listen(api, { host: "127.0.0.1", port: 0 });
  onTestFinished(() => close(api));
  const config = new KubeConfig();
  const server = `http://127.0.0.1:${(api.address() as AddressInfo).port}`;
  config.loadFromClusterAndUser({ name: "c", server, skipTLSVerify: true }, { name: "u", token: "token" });
  const fetchReport = reportFetcher(new KubeClient(config));
  const spec = { containers: [{ name: "kubesmb", ports: [{ name: "kubesmb-metrics", containerPort: 9090 }] }] };
  const pod = (name: string) => ({ metadata: { name, namespace: "n" }, spec, status: { podIP: "192.0.2.1" } });
  expect(await fetchReport(pod("brief"))).toEqual(report);
  await expect(fetchReport(pod("endless"))).rejects.toThrow("too long");
});
