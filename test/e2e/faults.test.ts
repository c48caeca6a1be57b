import { describe, expect, test, vi } from "vitest";
import { eventually, kubectl } from "./support/cluster.ts";
import { claim, disk, hostVolume, secret, server, share, user } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { withoutOperatorAccess } from "./support/node.ts";

const space = useNamespace("faults");
// Most of these wait for the operator to lose patience.
vi.setConfig({ maxConcurrency: 10 });

describe.concurrent("a share says why it is not Ready, and recovers when that is cured", () => {
  test("a missing Secret, a missing key and an empty password", async () => {
    await space.apply(share("locked", { users: [user("alice", "late")] }));
    expect(await space.fault("locked", "SecretNotFound")).toContain('"late"');
    await space.apply(secret("late", { other: "x" }));
    expect(await space.fault("locked", "SecretKeyNotFound")).toContain('"alice"');
    await space.apply(secret("late", { alice: "\n" }));
    await space.fault("locked", "SecretInvalid");
    await space.apply(secret("late", { alice: "correct-horse\n" }));
    await space.ready("locked");
    await space.smb("locked", "ls", { user: { name: "alice", password: "correct-horse" } });

    const visible = await space.kubectl("get smbshares,statefulsets,pods,services,events,configmaps -o json");
    const config = atob((await space.get("secrets", "locked-smb-config")).data["config.json"]);
    const logs = (await space.kubectl("logs locked-smb-0")) + (await kubectl("logs -n kubesmb deployment/kubesmb"));
    for (const text of [visible, logs, config]) expect(text).not.toContain("correct-horse");
    for (const text of [visible, logs]) expect(text).not.toContain(JSON.parse(config).users[0].ntHash);
  });

  test("a claim that is missing, then unbound, then root's", async () => {
    await space.apply(share("brought", { storage: { claimName: "mine" } }));
    await space.fault("brought", "ClaimNotFound");
    await space.apply(claim("mine", { storageClassName: "none" }));
    await space.fault("brought", "ClaimNotBound");
    await space.kubectl("delete pvc mine");
    await space.apply(claim("mine"));
    // kind's provisioner makes folders that anyone can write to.
    if (process.env.E2E_CLUSTER !== "kind") {
      const message = await space.fault("brought", "VolumeNotWritable");
      expect(message).toContain("uid 0 and gid 0");
      expect(message).toContain("spec.server.pod.securityContext.fsGroup");
      expect(await space.kubectl("exec brought-smb-0 -- stat -c %u:%g:%a /volumes/mine")).toBe("0:0:755\n");
    }
    await space.edit("brought", { server: { pod: { securityContext: { fsGroup: 1000 } } } });
    await space.ready("brought");
    await space.write("brought", "a.txt", "a");
  });

  test("a pod that is refused, unschedulable, without an image or crashing is replaced when its spec is corrected", async () => {
    const withPod = (pod: object) => space.apply(share("stuck", { server: { pod } }));
    await withPod({ securityContext: { runAsUser: 0 } });
    expect(await space.fault("stuck", "PodRefused")).toContain("PodSecurity");
    await withPod({ nodeSelector: { disk: "none" } });
    await space.fault("stuck", "Unschedulable");
    // A name that is not valid fails on the node, without a call to any registry.
    await withPod({ image: "localhost/Not-An-Image" });
    await space.fault("stuck", "ImagePullFailed");
    await withPod({ resources: { limits: { memory: "16Mi" } } });
    await space.fault("stuck", "ServerCrashing");
    await withPod({});
    await space.ready("stuck");
    await space.smb("stuck", "ls");
  });

  test("a volume that cannot be mounted", async () => {
    const volume = hostVolume(`${space.name}-lost`, "ReadWriteOnce", "Directory");
    await space.apply(volume, claim("lost", { storageClassName: volume.spec.storageClassName }));
    await space.apply(share("unmounted", { storage: { claimName: "lost" } }));
    expect(await space.fault("unmounted", "ContainerNotStarted")).toContain("kubectl describe pod unmounted-smb-0");
    await space.apply(share("unmounted"));
    await space.ready("unmounted");
  });

  test("a Service that leads nowhere", async () => {
    // kube-proxy leaves a Service with this label to another proxy.
    const labels = { "service.kubernetes.io/service-proxy-name": "absent" };
    await space.apply(share("unrouted", { server: { service: { labels } } }));
    expect(await space.fault("unrouted", "ServiceUnreachable")).toContain("the pod takes connections");
    await space.apply(share("unrouted"));
    await space.ready("unrouted");
    await space.smb("unrouted", "ls");
  });

  test("a server that the operator cannot ask; a policy that guards only the SMB port is no fault", async () => {
    await space.apply(share("guarded"));
    await space.ready("guarded");
    const pod = await space.get("pods", "guarded-smb-0");
    await withoutOperatorAccess(pod, 9090, async () => {
      await space.edit("guarded", { comment: "changed" });
      expect(await space.fault("guarded", "ServerUnreachable")).toContain("NetworkPolicy");
    });
    await withoutOperatorAccess(pod, 4445, async () => {
      await space.edit("guarded", { server: { service: { port: 2445 } } });
      await space.ready("guarded");
      await space.smb("guarded", "ls");
    });
  });

  test("a config that an older server cannot load", async () => {
    // The cluster has one image. With this preloaded, it stands for one to which some configs are of a later version.
    const older = `const { parse } = JSON;
      JSON.parse = (text, ...rest) => (String(text).includes("too new") ? { version: 2 } : parse(text, ...rest));`;
    const restartWith = async (variable: string) => {
      await space.kubectl(`set env statefulset/older-smb ${variable}`);
      await space.kubectl("rollout restart statefulset/older-smb");
    };
    await space.apply(share("older"));
    await space.ready("older");
    const first = await space.podUid("older");
    await restartWith(`NODE_OPTIONS=--import=data:text/javascript;base64,${btoa(older)}`);
    await eventually("the pod is replaced", async () => ![first, undefined].includes(await space.podUid("older")));
    await space.ready("older");

    await space.edit("older", { comment: "too new", readOnly: true });
    expect(await space.fault("older", "ConfigRejected")).toContain("version 1");
    await space.smb("older", "mkdir still-writable");
    await restartWith("NODE_OPTIONS-");
    await space.ready("older");
    expect(await space.smbStatus("older", "mkdir new")).toBe("ACCESS_DENIED");
  });

  test("an object that has our name is left alone", async () => {
    const service = {
      apiVersion: "v1",
      kind: "Service",
      metadata: { name: "taken-smb" },
      spec: { ports: [{ port: 80 }] },
    };
    await space.apply(secret("taken-credentials", { username: "x", password: "y" }), claim("taken-data"), service);
    const theirs = [
      ["secrets", "taken-credentials", "Secret"],
      ["claims", "taken-data", "PersistentVolumeClaim"],
      ["services", "taken-smb", "Service"],
    ] as const;
    await space.apply(share("taken"));
    for (const [kind, name, word] of theirs) {
      await eventually(`${name} is blamed`, async () => (await space.fault("taken", "ObjectConflict")).includes(name));
      const { metadata } = await space.get(kind, name);
      expect(metadata.managedFields.map(({ manager }) => manager)).not.toContain("kubesmb");
      await space.kubectl(`delete ${word} ${name}`);
    }
    await space.ready("taken");
  });

  test("a StatefulSet that has our name is left alone, even if none of its fields is in our way", async () => {
    const labels = { "kubesmb.io/server": "alike", "kubesmb.io/role": "server" };
    const template = { metadata: { labels }, spec: { containers: [{ name: "theirs", image: "localhost/Theirs" }] } };
    const spec = {
      serviceName: "alike-smb",
      selector: { matchLabels: labels },
      updateStrategy: { type: "OnDelete" },
      revisionHistoryLimit: 1,
      template,
    };
    await space.apply(
      { apiVersion: "apps/v1", kind: "StatefulSet", metadata: { name: "alike-smb" }, spec },
      share("alike"),
    );
    expect(await space.fault("alike", "ObjectConflict")).toContain('StatefulSet "alike-smb"');
    expect((await space.get("statefulSets", "alike-smb")).metadata.generation).toBe(1);
  });

  test("a Service that Kubernetes refuses", async () => {
    await space.apply(share("port", { server: { service: { type: "NodePort", nodePort: 80 } } }));
    expect(await space.fault("port", "ObjectRefused")).toContain("nodePort");
    const balanced = {
      type: "LoadBalancer",
      nodePort: 30045,
      loadBalancerClass: "example.com/other",
      loadBalancerIP: "192.0.2.9",
    };
    await space.apply(share("port", { server: { service: balanced } }));
    await space.fault("port", "LoadBalancerPending");
    const { spec } = await space.get("services", "port-smb");
    expect({ ...spec, ...spec.ports[0] }).toMatchObject(balanced);
    await space.apply(share("port", { server: { service: { type: "NodePort", port: 1445 } } }));
    expect(await space.reason("port", "Serving")).toContain("on port 1445");
    await space.smb("port", "ls");
  });

  test("broken shares of an SmbServer leave its sound one running", async () => {
    const member = (name: string, spec: object) =>
      share(name, { serverRef: { name: "hub" }, storage: { claimName: "first-data", subPath: name }, ...spec });
    const alice = { user: { name: "alice", password: "one" } };
    await space.apply(secret("one", { alice: "one" }), secret("two", { alice: "two" }));
    await space.apply(share("first", { serverRef: { name: "hub" }, users: [user("alice", "one")] }));
    await space.fault("first", "ServerNotFound");
    await space.apply(server("hub"));
    await space.ready("first");
    const before = [await space.podUid("hub"), (await space.get("shares", "first")).status];

    await space.apply(
      member("same-name", { shareName: "FIRST" }),
      member("same-user", { users: [user("alice", "two")] }),
      member("no-claim", { storage: { claimName: "absent" } }),
      member("too-big", { storage: { claimTemplate: { ...disk(), storageClassName: "none" } } }),
      member("no-folder", { readOnly: true }),
    );
    expect(await space.fault("same-name", "ShareNameConflict")).toContain('"first"');
    await space.fault("same-user", "UserConflict");
    await space.fault("no-claim", "ClaimNotFound");
    await space.fault("too-big", "ClaimNotBound");
    await space.fault("no-folder", "VolumeUnavailable");
    await space.smb("first", "mkdir no-folder", alice);

    await space.apply(member("same-name", {}), member("same-user", { users: [user("alice", "one")] }));
    await space.apply(member("no-claim", {}), member("too-big", {}));
    await space.ready("same-name", "same-user", "no-claim", "too-big", "no-folder");
    await space.smb("same-user", "ls", alice);
    expect([await space.podUid("hub"), (await space.get("shares", "first")).status]).toEqual(before);
  });
});
