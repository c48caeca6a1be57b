import { expect, test } from "vitest";
import { SERVER_WISH } from "../../../operator/build/container.ts";
import { fitResources } from "../../../operator/build/fit.ts";
import { sidecarFit } from "../../../operator/build/sidecar.ts";
import { amountsIn, fitsInstead } from "../../../operator/kube/quota.ts";
import { hostPod, ownServer } from "../fixtures.ts";

const short = ({ requests, limits }) => `${requests?.cpu} ${requests?.memory} / ${limits?.cpu} ${limits?.memory}`;

function fitted({ range, room = {}, given }) {
  const policy = { limits: range ? [{ type: "Container", ...range }] : [], quotas: [] };
  return short(fitResources(given, SERVER_WISH, { policy, room: amountsIn(room) }));
}

test.each([
  [{}, "50m 128Mi / undefined 1Gi"],
  [{ room: { "limits.memory": "1Gi", cpu: "1" } }, "50m 128Mi / undefined 1Gi"],
  [{ room: { "limits.cpu": "8" } }, "50m 128Mi / 1000m 1Gi"],
  [{ room: { "limits.cpu": "500m", "limits.memory": "800Mi" } }, "50m 128Mi / 250m 400Mi"],
  [{ room: { "limits.memory": "100Mi" } }, "50m 128Mi / undefined 256Mi"],
  [{ range: { min: { cpu: "200m", memory: "2Gi" } } }, "200m 2048Mi / undefined 2048Mi"],
  [{ range: { max: { cpu: "20m", memory: "100M" } } }, "20m 100000000 / 20m 100000000"],
  [{ range: { default: { cpu: "30m" } } }, "30m 128Mi / 30m 1Gi"],
  [{ range: { maxLimitRequestRatio: { cpu: "3", memory: "2" } } }, "334m 512Mi / 1000m 1Gi"],
  [{ range: { maxLimitRequestRatio: { memory: "1" } }, room: { memory: "1Gi" } }, "50m 512Mi / undefined 512Mi"],
  [{ range: { type: "Pod", max: { cpu: "500m" } } }, "50m 128Mi / 500m 1Gi"],
  [{ range: { type: "PersistentVolumeClaim", max: { storage: "1" } } }, "50m 128Mi / undefined 1Gi"],
  [{ given: { requests: { cpu: "2" } } }, "2 undefined / undefined undefined"],
  [{ given: { requests: { cpu: "2" } }, room: { "limits.cpu": "3" } }, "2 undefined / 2000m undefined"],
  [
    { given: { limits: { memory: "9Gi" } }, room: { "limits.memory": "1Gi", cpu: "1" } },
    "50m undefined / undefined 9Gi",
  ],
])("under %j, a server's requests and limits are %s", (namespace, resources) => {
  expect(fitted(namespace)).toBe(resources);
});

const taking = (limits, more = {}) => ({ containers: [{ name: "app", resources: { limits } }], ...more });
const quota = (name, hard, used, scope = {}) => ({ metadata: { name }, spec: { hard, ...scope }, status: { used } });

test("a sidecar takes no more than half of what its host leaves of a quota", () => {
  const quotas = [quota("q", { "limits.cpu": "1", "limits.memory": "2Gi" }, { "limits.cpu": "200m" })];
  const host = hostPod("a", taking({ cpu: "500m", memory: "1Gi" }));
  const fit = sidecarFit(host, ownServer({ storage: { podVolume: "data" } }), { limits: [], quotas });
  expect(short(fit.resources)).toBe("50m 128Mi / 150m 512Mi");
});

const full = 'pods "a" is forbidden: exceeded quota: count, requested: pods=1, used: pods=2, limited: pods=2';
const high = {
  scopeSelector: { matchExpressions: [{ scopeName: "PriorityClass", operator: "In", values: ["high"] }] },
};
const memory = quota("memory", { "limits.memory": "3Gi" }, { "limits.memory": "2Gi" });
const reserved = quota("reserved", { pods: "1" }, { pods: "1" }, high);

test.each([
  ["fits in what the old one frees", full, taking({ memory: "2Gi" }), true],
  ["exceeds a quota that the refusal does not name", full, taking({ memory: "2049Mi" }), false],
  ["comes under a full quota that the old one was outside", full, taking({}, { priorityClassName: "high" }), false],
  ["is refused for another cause", "violates PodSecurity", taking({}), false],
])("a pod that %s", (_, refusal, pod, admitted) => {
  expect(fitsInstead(refusal, pod, [memory, reserved], taking({ memory: "1Gi" }))).toBe(admitted);
});
