import { expect, test } from "vitest";
import { parseQuantity } from "../../../crds/quantity.ts";
import { mountsFor } from "../../../operator/build/pod.ts";
import { statefulSetFor } from "../../../operator/build/stateful-set.ts";
import { restartCause } from "../../../operator/reconcile/workload.ts";
import { images, ownServer, shareOf } from "../fixtures.ts";

const storage = { claimName: "data" };
const claimTemplate = { resources: { requests: { storage: "1Gi" } } };

function templateOf(spec: object, settings = images) {
  const server = ownServer({ storage, ...spec }, settings);
  return statefulSetFor(server, mountsFor(server.shares)).spec!.template;
}

test("only a claim that we made gets an fsGroup", () => {
  expect(templateOf({}).spec?.securityContext).not.toHaveProperty("fsGroup");
  expect(templateOf({ storage: { claimTemplate } }).spec?.securityContext?.fsGroup).toBe(1000);
});

test.each([
  [{}, [undefined, undefined]],
  [{ runAsUser: 33 }, [33, 1000]],
  [{ runAsGroup: 34 }, [1000, 34]],
])("with %o, a pod has both a user and a group, or neither", (securityContext, ids) => {
  const { runAsUser, runAsGroup } = templateOf({ server: { pod: { securityContext } } }).spec!.securityContext!;
  expect([runAsUser, runAsGroup]).toEqual(ids);
});

test("a claim is mounted once, and read-only if every share of it is", () => {
  const on = (claimName, readOnly) => shareOf({ storage: { claimName }, readOnly });
  expect(mountsFor([on("b", true), on("a", true), on("b", false), on("a", true)])).toEqual([
    { claimName: "a", readOnly: true },
    { claimName: "b", readOnly: false },
  ]);
});

test("a share's author cannot set the operator's own labels and annotations", () => {
  const forged = { "kubesmb.io/server": "other", "kubesmb.io/sidecar": "x", "kubesmb.io/config-version": "1" };
  const { metadata } = templateOf({ server: { pod: { labels: forged, annotations: forged } } });
  expect(metadata?.labels).toEqual(templateOf({}).metadata?.labels);
  expect(Object.keys(metadata?.annotations ?? {})).toEqual(Object.keys(templateOf({}).metadata?.annotations ?? {}));
});

test.each([
  ["users and options", {}, { users: [], guest: "ReadOnly", server: { log: { audit: true } } }, undefined],
  ["the Service", {}, { server: { service: { type: "NodePort" } } }, undefined],
  ["a subPath", {}, { storage: { ...storage, subPath: "a" } }, undefined],
  ["to read-only", {}, { readOnly: true }, undefined],
  ["from read-only", { readOnly: true }, {}, "its volumes changed"],
  ["the claim", {}, { storage: { claimName: "other" } }, "its volumes changed"],
  ["the pod", {}, { server: { pod: { priorityClassName: "high" } } }, "its settings changed"],
])("a change of %s restarts the pod only if it must", (_, before, after, cause) => {
  expect(restartCause(templateOf(before), templateOf(after))).toBe(cause);
});

test("a new operator image restarts nothing", () => {
  expect(restartCause(templateOf({}), templateOf({}, { ...images, image: "kubesmb:2" }))).toBeUndefined();
});

test.each([
  ["1Gi", 2 ** 30],
  ["1.5Ki", 1536],
  ["2G", 2e9],
  ["1E", 1e18],
  ["1e3", 1000],
  ["500m", 0.5],
  [7, 7],
])("the quantity %s is %d", (quantity, value) => {
  expect(parseQuantity(quantity)).toBe(value);
});

test("a server's pod keeps the ports that its namespace has outside Linkerd", () => {
  const server = { ...ownServer({ storage: { claimName: "data" } }), fit: { unmeshed: "4445" } };
  expect(statefulSetFor(server, []).spec?.template.metadata?.annotations).toMatchObject({
    "config.linkerd.io/skip-inbound-ports": "4445,9090",
    "traffic.sidecar.istio.io/excludeInboundPorts": "9090",
  });
});
