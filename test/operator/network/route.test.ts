import { expect, test } from "vitest";
import { routeChecker } from "../../../operator/network/route.ts";
import { scriptedApiServer } from "../kube/api-server.ts";

const service = { metadata: { name: "docs-smb", namespace: "team", uid: "service" } };
const slice = (owner: string, pod: string, ready = true) => ({
  metadata: { ownerReferences: [{ uid: owner }] },
  endpoints: [{ targetRef: { uid: pod }, conditions: { ready } }],
});

async function checkFromOutside(code: number, items: object[] = []) {
  const { client } = await scriptedApiServer((_, response) => response.writeHead(code).end(JSON.stringify({ items })));
  return routeChecker(client, { inPod: false })(service, { metadata: { uid: "pod" } });
}

test.each([
  ["is empty", { ...slice("service", "pod"), endpoints: null }],
  ["lists the pod's predecessor", slice("service", "old pod")],
  ["is that of a deleted Service", slice("old service", "pod")],
  ["does not call the pod ready", slice("service", "pod", false)],
])("there is no route while the EndpointSlice %s", async (_, found) => {
  expect(await checkFromOutside(200, [found])).toContain("do not list the pod");
});

test("an operator that may not list EndpointSlices holds no share back", async () => {
  expect(await checkFromOutside(403)).toBeUndefined();
});
