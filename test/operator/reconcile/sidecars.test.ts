import { expect, test } from "vitest";
import { withSidecar } from "../../../operator/build/sidecar.ts";
import { chooseSidecar } from "../../../operator/reconcile/sidecars.ts";
import { hostPod, ownServer } from "../fixtures.ts";

const server = ownServer({ storage: { podVolume: "data" } });
const running = { running: {} };
const stopped = { terminated: { exitCode: 1 } };

function pod(name: string, state: object, { deleted = false, phase = "Running", made = server } = {}) {
  const { metadata, spec } = withSidecar(hostPod(name), made, name);
  const status = { phase, initContainerStatuses: [{ name: "kubesmb", state, ready: state === running }] };
  return { metadata: { ...metadata, deletionTimestamp: deleted ? "2000-01-01T00:00:00Z" : undefined }, spec, status };
}

test.each([
  ["runs", pod("z", running), "z"],
  ["is being deleted, but still runs", pod("z", running, { deleted: true }), "z"],
  ["crashed, and will start again", pod("z", stopped), "z"],
  ["is being deleted, and has stopped", pod("z", stopped, { deleted: true }), "a"],
  ["was evicted", pod("z", stopped, { phase: "Failed" }), "a"],
])("when the sidecar that has the config %s, the right one serves", (_, incumbent, chosen) => {
  const config = { data: { "z.json": "e30=" } };
  expect(chooseSidecar(server, [pod("a", running), incumbent], config).pod?.metadata?.name).toBe(chosen);
});

test("a sidecar that can only read does not serve a share that has become writable", () => {
  const made = ownServer({ storage: { podVolume: "data" }, readOnly: true });
  expect(chooseSidecar(server, [pod("a", running, { made })], undefined)).toEqual({
    fault: expect.objectContaining({ reason: "SidecarOutdated" }),
  });
});
