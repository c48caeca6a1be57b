import { expect, test, vi } from "vitest";
import { Caches } from "../../../operator/reconcile/caches.ts";
import { scriptedApiServer } from "../kube/api-server.ts";

test("the caches keep nothing of a Secret's data or of a pod's environment", async () => {
  const annotations = { "kubectl.kubernetes.io/last-applied-configuration": "hunter2" };
  const metadata = { name: "unrelated", namespace: "a", annotations };
  const accepted: unknown[] = [];
  const { client, signal } = await scriptedApiServer(({ url = "", headers }, response) => {
    if (url.includes("/secrets")) accepted.push(headers.accept);
    if (url.includes("watch=true")) return;
    const pod = { metadata, spec: { containers: [{ name: "app", env: [{ name: "KEY", value: "hunter2" }] }] } };
    const items = url.includes("/secrets")
      ? [{ metadata, data: { key: "hunter2" } }]
      : url.includes("/pods")
        ? [pod]
        : [];
    response.end(JSON.stringify({ items, metadata: { resourceVersion: "1" } }));
  });
  const caches = new Caches(client, { namespaces: [], onChange() {}, onError() {} });
  await caches.start(signal);
  const kept = [...caches.secrets.list(), ...caches.labelledPods.list()];
  expect(kept).toHaveLength(2);
  expect(JSON.stringify(kept)).not.toContain("hunter2");
  expect(accepted[0]).toContain("as=PartialObjectMetadata");
});

test("a change wakes the other servers on its claim, and not its own a second time", async () => {
  const on = (name: string, claimName: string) => ({
    metadata: { name, namespace: "a" },
    spec: { storage: { claimName } },
  });
  let change: (share: object) => void;
  const { client, signal } = await scriptedApiServer(({ url = "" }, response) => {
    const isShares = url.includes("/smbshares");
    if (!url.includes("watch=true"))
      response.end(JSON.stringify({ items: isShares ? [on("old", "one")] : [], metadata: { resourceVersion: "1" } }));
    else if (isShares) change = (object) => response.write(`${JSON.stringify({ type: "ADDED", object })}\n`);
  });
  const woken: string[] = [];
  const caches = new Caches(client, { namespaces: [], onChange: (_, name) => woken.push(name), onError() {} });
  const searches = vi.spyOn(caches, "writersAround");
  await caches.start(signal);
  await vi.waitUntil(() => change && searches.mock.calls.length > 0, 30_000);
  woken.length = 0;
  change(on("new", "one"));
  await vi.waitUntil(() => woken.includes("old"), 30_000);
  expect(woken).toEqual(["new", "old"]);
});

test("a burst of shares on one claim wakes their servers once, and not once for each", async () => {
  const items = Array.from({ length: 200 }, (_, n) => ({
    metadata: { name: `share-${n}`, namespace: "a" },
    spec: { storage: { claimName: "one" } },
  }));
  const { client, signal } = await scriptedApiServer(({ url = "" }, response) => {
    if (url.includes("watch=true")) return;
    response.end(
      JSON.stringify({ items: url.includes("/smbshares") ? items : [], metadata: { resourceVersion: "1" } }),
    );
  });
  const caches = new Caches(client, { namespaces: [], onChange() {}, onError() {} });
  const searches = vi.spyOn(caches, "writersAround");
  await caches.start(signal);
  await vi.waitUntil(() => searches.mock.calls.length > 0, 30_000);
  expect(searches).toHaveBeenCalledTimes(1);
  expect(searches.mock.results[0]?.value).toHaveLength(200);
});
