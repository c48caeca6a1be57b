import { expect, test } from "vitest";
import { withSidecar } from "../../../operator/build/sidecar.ts";
import { inject } from "../../../operator/webhook/admission.ts";
import { hostPod, images, ownServer, shareOf } from "../fixtures.ts";

const spec = { storage: { podVolume: "data" } };
const server = ownServer(spec);
const sidecarIn = (podSpec: object) => withSidecar(hostPod("a", podSpec), server, "id").spec!.initContainers!.at(-1)!;

test("the sidecar is native, comes last, and has no probe that could gate its host", () => {
  const sidecar = sidecarIn({ initContainers: [{ name: "setup" }] });
  expect(sidecar).toMatchObject({ name: "kubesmb", restartPolicy: "Always" });
  expect(Object.keys(sidecar).filter((key) => key.endsWith("Probe"))).toEqual([]);
});

test("the sidecar avoids its host's ports", () => {
  const containers = [{ name: "app", ports: [{ containerPort: 24445 }, { containerPort: 24446 }] }];
  expect(sidecarIn({ containers }).args).toContain(":24447");
});

test("the sidecar runs as its host does, unless that is root", () => {
  expect(sidecarIn({ securityContext: { runAsUser: 70 } }).securityContext?.runAsUser).toBe(70);
  expect(sidecarIn({ securityContext: { runAsUser: 0 } }).securityContext?.runAsUser).toBe(1000);
});

test("a copy of an injected pod gets one sidecar, with an identity of its own", () => {
  const copy = withSidecar(withSidecar(hostPod("a"), server, "first"), server, "second");
  expect(copy).toEqual(withSidecar(hostPod("a"), server, "second"));
});

test.each([
  ["no share", undefined, {}, "does not exist"],
  ["a share of a claim", shareOf({ storage: { claimName: "a" } }), {}, "no spec.storage.podVolume"],
  ["no such volume", shareOf(spec), { volumes: [] }, 'no volume "data"'],
  ["a Secret as the volume", shareOf(spec), { volumes: [{ name: "data", secret: {} }] }, "credentials"],
  ["a token as the volume", shareOf(spec), { volumes: [{ name: "data", projected: {} }] }, "credentials"],
  ["the node's network", shareOf(spec), { hostNetwork: true }, "hostNetwork"],
  ["our container's name", shareOf(spec), { containers: [{ name: "kubesmb" }] }, "rename"],
])("with %s, a pod gets no sidecar, and is told why", (_, share, podSpec, warning) => {
  const request = { uid: "1", namespace: "team", object: hostPod("a", podSpec) };
  expect(inject(request, share, images)).toContain(warning);
});

test("the metrics port joins those that the host keeps outside its mesh, whichever webhook ran first", () => {
  const host = hostPod("a", { initContainers: [{ name: "istio-init", args: ["-b", "*", "-d", "15090,8080"] }] });
  const key = "traffic.sidecar.istio.io/excludeInboundPorts";
  const pod = withSidecar({ ...host, metadata: { annotations: { [key]: "8080" } } }, server, "id");
  expect(pod.metadata?.annotations?.[key]).toBe("8080,24990");
  expect(pod.spec?.initContainers?.[0]?.args).toEqual(["-b", "*", "-d", "15090,8080,24990"]);
});

test("the ports that a namespace keeps outside Linkerd stay outside, unless the pod has a list of its own", () => {
  const key = "config.linkerd.io/skip-inbound-ports";
  const policy = { limits: [], quotas: [], unmeshed: "25,4000-4100" };
  const listOf = (annotations: object) => {
    const host = hostPod("a");
    const object = { ...host, metadata: { ...host.metadata, annotations } };
    return inject({ uid: "1", object }, shareOf(spec), images, policy).metadata.annotations[key];
  };
  expect([listOf({}), listOf({ [key]: "80" })]).toEqual(["25,4000-4100,24990", "80,24990"]);
});
