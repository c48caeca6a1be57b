import { expect, test } from "vitest";
import { bindingFault, isStarting, podFault } from "../../../operator/status/pod.ts";

function pod(state: object, { ready = false, ageSeconds = 1, nodeName = "node" } = {}) {
  const metadata = { creationTimestamp: new Date(Date.now() - ageSeconds * 1000).toISOString() };
  return { metadata, spec: { nodeName }, status: { containerStatuses: [{ name: "kubesmb", state, ready }] } };
}
const creating = { waiting: { reason: "ContainerCreating" } };

test.each([
  ["is being created", pod(creating), true],
  ["runs and is not yet ready", pod({ running: {} }), true],
  ["is ready", pod({ running: {} }, { ready: true }), false],
  ["has no node", pod({}, { nodeName: "" }), false],
  ["cannot get its image", pod({ waiting: { reason: "ErrImagePull" } }), false],
  ["has not become ready in a minute", pod({ running: {} }, { ageSeconds: 60 }), false],
])("a pod is spared only while its start goes well: one that %s", (_, it, spared) => {
  expect(isStarting(it)).toBe(spared);
});

test("an unbound claim is blamed only once a pod has waited for it", () => {
  const claim = { metadata: { name: "data", creationTimestamp: "2000-01-01T00:00:00Z" } };
  expect(bindingFault(claim, undefined)).toBeUndefined();
  expect(bindingFault(claim, pod({}))?.reason).toBe("Starting");
  expect(bindingFault(claim, pod({}, { ageSeconds: 60 }))?.reason).toBe("ClaimNotBound");
});

test("a sidecar's host that no node takes is not sent to the share's fields, which do not place it", () => {
  const status = { conditions: [{ type: "PodScheduled", status: "False", message: "Insufficient cpu" }] };
  const adviceFor = (labels: object) => podFault({ metadata: { labels }, status }, "spec.server.pod")?.message;
  expect(adviceFor({})).toContain("check spec.server.pod.nodeSelector");
  expect(adviceFor({ "kubesmb.io/sidecar": "id" })).toContain("check its own nodeSelector");
});
