import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { eventually, kubectl } from "./support/cluster.ts";
import { appPod, deploymentOf, fromManual, server, share, sidecarShare } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { withFirewall, withoutOperatorAccess } from "./support/node.ts";

const [quota, tight, crowded, ranged, openshift, picky, meshed] = [
  "quota",
  "tight",
  "crowded",
  "ranged",
  "openshift",
  "picky",
  "meshed",
].map(useNamespace);
vi.setConfig({ maxConcurrency: 10 });

function app(name: string, limits = {}, spec = {}) {
  const pod = appPod(name, name, spec);
  // With no request, a limit counts as one, and a few of these pods would fill a node of two cores.
  Object.assign(pod.spec.containers[0]!, { resources: { limits, requests: { cpu: "60m" } } });
  return pod;
}

const unlabelled = (pod) => ({ ...pod, metadata: { name: pod.metadata.name } });
const limitRange = (bounds: object) => ({
  apiVersion: "v1",
  kind: "LimitRange",
  metadata: { name: "range" },
  spec: { limits: [{ type: "Container", ...bounds }] },
});
const containersOf = ({ spec }) => [...spec.containers, ...(spec.initContainers ?? [])];

describe.concurrent("in a governed namespace", () => {
  test("under a quota on limits, a Deployment that fits gets its sidecar, and a share its pod", async () => {
    await quota.quota({ "limits.cpu": "1", "limits.memory": "2Gi", "requests.cpu": "1" });
    await quota.apply(sidecarShare("app"), deploymentOf(app("app", { cpu: "500m", memory: "1Gi" })));
    await quota.ready("app");
    await quota.kubectl("rollout status deployment/app");
    expect(await quota.read("app", "host.txt")).toMatch(/^app-/);
    await quota.apply(share("own"));
    await quota.ready("own");
    await quota.write("own", "a.txt", "a");
  });

  test("a workload that a quota refuses is named, and one that leaves no room starts without its sidecar", async () => {
    await tight.quota({ "limits.cpu": "500m" });
    await tight.apply(sidecarShare("app"), deploymentOf(app("app", { cpu: "600m" })));
    expect(await tight.fault("app", "PodRefused")).toMatch(/ReplicaSet "app-.*exceeded quota/);
    await tight.kubectl("delete deployment app --cascade=foreground");
    await tight.apply(deploymentOf(app("app", { cpu: "500m" })));
    await tight.kubectl("rollout status deployment/app");
    expect(await tight.fault("app", "SidecarRefused")).toContain("exceeded quota");
    await tight.quota({ "limits.cpu": "2" });
    await tight.kubectl("delete pods -l app=app");
    await tight.ready("app");
  });

  test("sidecars leave a Deployment's replicas their quota, and a share says when a later one is refused", async () => {
    const deployment = deploymentOf(app("app", { cpu: "500m" }));
    const scaleTo = async (replicas: number) =>
      crowded.apply({ ...deployment, spec: { ...deployment.spec, replicas } });
    await crowded.quota({ "limits.cpu": "1" });
    await crowded.apply(sidecarShare("app"));
    await scaleTo(2);
    await crowded.kubectl("rollout status deployment/app");
    await crowded.fault("app", "SidecarRefused");

    await crowded.kubectl("delete deployment app --cascade=foreground");
    await crowded.quota({ "limits.cpu": "1500m" });
    await eventually(
      "the quota is free",
      async () => (await crowded.get("quotas", "quota")).status.used["limits.cpu"] === "0",
    );
    await scaleTo(2);
    await crowded.kubectl("rollout status deployment/app");
    await crowded.ready("app");
    await scaleTo(3);
    expect(await crowded.fault("app", "PodRefused", "HostsAdmitted")).toContain("raise the quota");
    await crowded.quota({ "limits.cpu": "3" });
    // A change spares the test the ReplicaSet's own backoff.
    await crowded.kubectl("annotate replicasets --all again=yes");
    await crowded.kubectl("rollout status deployment/app");
    await eventually("the condition is gone", async () => {
      return !(await crowded.get("shares", "app")).status.conditions.some(({ type }) => type === "HostsAdmitted");
    });
  });

  test("a policy that refuses the sidecar's image does not keep its host from starting", async () => {
    const foreign = unlabelled(app("foreign"));
    foreign.spec.containers[0].image = "localhost/foreign";
    const all = "(object.spec.containers + (has(object.spec.initContainers) ? object.spec.initContainers : []))";
    await picky.requireOfPods(`${all}.all(c, c.image != 'localhost/foreign')`, foreign);
    const pod = { image: "localhost/foreign" };
    await picky.apply(share("app", { storage: { podVolume: "data" }, server: { pod } }), app("app"));
    await picky.kubectl("wait --for=condition=Ready --timeout=150s pod/app");
    expect(await picky.fault("app", "SidecarRefused")).toContain("against the rules");
  });

  test("under a LimitRange, every kind of pod starts; and again when the range has changed", async () => {
    await ranged.apply(limitRange({ min: { memory: "64Mi", cpu: "60m" }, max: { memory: "768Mi", cpu: "1" } }));
    await ranged.quota({ "limits.memory": "2Gi" });
    await ranged.apply(server("hub"), share("member", { serverRef: { name: "hub" } }), sidecarShare("app"));
    await ranged.apply(app("app", { cpu: "100m", memory: "64Mi" }));
    await ranged.ready("member", "app");
    await ranged.write("member", "a.txt", "a");

    const pod = await ranged.podUid("hub");
    await ranged.apply(limitRange({ max: { memory: "400Mi" }, maxLimitRequestRatio: { memory: "2" } }));
    await ranged.kubectl("delete pod hub-smb-0");
    await ranged.replaced("hub", pod, "member");
    expect(await ranged.read("member", "a.txt")).toBe("a");
  });

  test("with OpenShift's ranges of ids, every kind of share is Ready and writable, with no field set", async () => {
    const first = 1000650000;
    const ranges = ["uid-range", "supplemental-groups"].map((it) => `openshift.io/sa.scc.${it}=${first}/10000`);
    await kubectl(["annotate", "namespace", openshift.name, ...ranges]);
    const within = (field: string) => `(!has(${field}) || (${field} >= ${first} && ${field} < ${first + 10000}))`;
    const rules = [
      within("object.spec.securityContext.fsGroup"),
      within("object.spec.securityContext.runAsUser"),
      `(!has(object.spec.initContainers) || object.spec.initContainers.all(c, ${within("c.securityContext.runAsUser")}))`,
    ];
    await openshift.requireOfPods(rules.join(" && "), unlabelled(app("outside")));
    const host = app("app");
    host.spec.securityContext.fsGroup = first;
    await openshift.apply(fromManual("README.md", "SmbShare"), server("hub"));
    await openshift.apply(share("member", { serverRef: { name: "hub" } }), sidecarShare("app"), host);
    for (const name of ["photos", "member", "app"]) {
      await openshift.ready(name);
      await openshift.write(name, "a.txt", "a");
    }
  });

  test("where a mesh refuses plain requests to each port that a pod does not exempt, shares stay Ready", async () => {
    const linkerd = "config.linkerd.io/skip-inbound-ports";
    await kubectl(`annotate namespace ${meshed.name} ${linkerd}=25`);
    await meshed.kubectl("create serviceaccount files");
    await meshed.apply(
      share("own", { server: { pod: { serviceAccountName: "files" } } }),
      sidecarShare("app"),
      app("app"),
    );
    for (const [name, podName] of [
      ["own", "own-smb-0"],
      ["app", "app"],
    ]) {
      await meshed.ready(name);
      const pod = await meshed.get("pods", podName);
      if (name === "app") expect(pod.metadata.annotations[linkerd]).toBe("25,24990");
      const exempt = pod.metadata.annotations["traffic.sidecar.istio.io/excludeInboundPorts"].split(",").map(Number);
      const { ports } = containersOf(pod).find((it) => it.name === "kubesmb");
      const guarded = ports.map((port) => port.containerPort).filter((port) => !exempt.includes(port));
      expect(guarded).toEqual([ports[0].containerPort]);
      await withoutOperatorAccess(pod, guarded, async () => {
        await meshed.edit(name, { comment: "in a mesh", server: { service: { port: 1445 } } });
        await meshed.ready(name);
      });
    }
    expect((await meshed.get("pods", "own-smb-0")).spec).toMatchObject({
      serviceAccountName: "files",
      automountServiceAccountToken: false,
    });
  });

  test("the manual's NetworkPolicy lets clients and the operator reach a sidecar, where its ports' names are not known", async () => {
    await meshed.apply(sidecarShare("guarded"), app("guarded"));
    await meshed.ready("guarded");
    const { podIP } = (await meshed.get("pods", "guarded")).status;
    const ports = parse(fromManual("docs/policies.md", "NetworkPolicy")).spec.ingress.flatMap((rule) => rule.ports);
    const allowed = ports.map(({ port }) => port).filter(Number.isInteger);
    const refusal = `-d ${podIP} -p tcp --syn -m multiport ! --dports ${allowed.join(",")} -j DROP`;
    await withFirewall([`FORWARD ${refusal}`, `OUTPUT ${refusal}`], async () => {
      await meshed.edit("guarded", { comment: "behind a policy" });
      await meshed.ready("guarded");
      await meshed.smb("guarded", "ls");
    });
  });
});

test("kubectl drain needs no flag for a server, a preparer or a pod with a sidecar", async () => {
  const labels = { drained: "yes" };
  const host = app("drained", {}, { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "kept-data" } }] });
  Object.assign(host.metadata.labels, labels);
  host.spec.securityContext.fsGroup = 1000;
  const unbound = { claimTemplate: { storageClassName: "none", resources: { requests: { storage: "1Gi" } } } };
  await meshed.apply(server("hub", { pod: { labels } }), share("kept", { serverRef: { name: "hub" } }));
  await meshed.ready("kept");
  await meshed.apply(share("drained", { storage: { podVolume: "data" }, readOnly: true }), deploymentOf(host));
  await meshed.apply(share("waiting", { serverRef: { name: "hub" }, storage: unbound }));
  await meshed.ready("drained");
  const preparer = await eventually("a preparer waits", async () => {
    return JSON.parse(await meshed.kubectl("get pods -l kubesmb.io/role=preparer -o json")).items[0];
  });
  // It is on no node, so it is held to what a drain asks of a pod.
  expect(preparer.spec.volumes.filter((volume) => volume.emptyDir)).toEqual([]);
  expect(preparer.metadata.ownerReferences[0].controller).toBe(true);

  const { spec, metadata } = await meshed.get("pods", "hub-smb-0");
  onTestFinished(() => kubectl(`uncordon ${spec.nodeName}`).then(() => {}));
  // The selector spares the pods of other tests, and allows nothing more.
  const drained = await kubectl(`drain ${spec.nodeName} --pod-selector=drained=yes`);
  expect(drained.match(/^pod\/.* evicted$/gm)).toHaveLength(2);
  await kubectl(`uncordon ${spec.nodeName}`);
  await meshed.replaced("hub", metadata.uid, "kept");
});
