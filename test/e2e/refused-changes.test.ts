import { describe, expect, test, vi } from "vitest";
import { smbclient } from "../support/smbclient.ts";
import { eventually, kubectl, toYaml } from "./support/cluster.ts";
import { appPod, claim, disk, server, share, sidecarShare } from "./support/manifests.ts";
import { type Namespace, useNamespace } from "./support/namespace.ts";

const [space, full, hooked] = ["refused", "full", "hooked"].map(useNamespace);
vi.setConfig({ maxConcurrency: 10 });

/** Starts a share with a file in it. Gives a check that its first pod still serves that, and takes a new password. */
async function serving(where: Namespace, name: string, spec: object = {}, pod = `${name}-smb-0`) {
  await where.apply(share(name, spec));
  await where.ready(name);
  await where.write(name, "only-copy.txt", "precious");
  const { host } = await where.target(name);
  const { uid } = (await where.get("pods", pod)).metadata;
  return async () => {
    const password = `changed-${Date.now()}`;
    await where.patch("secrets", `${name}-credentials`, { stringData: { password } });
    const target = { host, port: 445, share: name };
    const read = () => smbclient(target, "get only-copy.txt -", { user: { name, password } }).catch(() => "");
    await eventually(`${name} serves on`, async () => (await read()) === "precious");
    expect((await where.get("pods", pod)).metadata).toMatchObject({ uid });
    expect((await where.get("pods", pod)).metadata.deletionTimestamp).toBeUndefined();
  };
}

describe.concurrent("a change that cannot work leaves the old pod serving, and says why", () => {
  test("a pod that is not admitted; and if the old pod is evicted meanwhile, it comes back", async () => {
    const servesOn = await serving(space, "strict");
    for (const [pod, cause] of [
      [{ priorityClassName: "absent" }, "PriorityClass"],
      [{ serviceAccountName: "absent" }, "service account"],
      [{ resources: { requests: { memory: "2Gi" }, limits: { memory: "1Gi" } } }, "less than or equal"],
      [{ securityContext: { runAsUser: 0 } }, "PodSecurity"],
    ] as const) {
      await space.apply(share("strict", { server: { pod } }));
      expect(await space.fault("strict", "PodRefused")).toContain(cause);
    }
    await servesOn();
    await space.kubectl("delete pod strict-smb-0");
    await space.answers("strict");
    await space.apply(share("strict"));
    await space.ready("strict");
  });

  test("a pod that is admitted, and could not start", async () => {
    const servesOn = await serving(space, "tried");
    for (const [pod, reason] of [
      [{ nodeSelector: { disk: "none" } }, "Unschedulable"],
      [{ image: "localhost/Not-An-Image" }, "ImagePullFailed"],
      [{ resources: { requests: { cpu: "1000" } } }, "Unschedulable"],
      [{ resources: { limits: { memory: "16Mi" } } }, "ServerCrashing"],
    ] as const) {
      await space.apply(share("tried", { server: { pod } }));
      await space.fault("tried", reason);
    }
    await servesOn();
    await space.kubectl("delete pod tried-smb-0");
    await space.answers("tried");
    const second = await space.podUid("tried");
    await space.apply(share("tried", { server: { pod: { labels: { sound: "yes" } } } }));
    await space.replaced("tried", second);
    await eventually(
      "no trial is left",
      async () => !(await space.kubectl("get pods -o name -l kubesmb.io/role=trial")),
    );
  });

  test("deleting the StatefulSet forces a change that waits", async () => {
    await serving(space, "forced");
    await space.edit("forced", { server: { pod: { nodeSelector: { disk: "none" } } } });
    await space.fault("forced", "Unschedulable");
    await space.kubectl("delete statefulset forced-smb");
    await eventually("the pod has it", async () => (await space.get("pods", "forced-smb-0"))?.spec.nodeSelector.disk);
  });

  test("a full quota holds up only a pod that needs more than the old one frees", async () => {
    await full.quota({ pods: "1", "limits.memory": "1Gi" });
    const servesOn = await serving(full, "lone");
    const first = await full.podUid("lone");
    const limitTo = (memory: string) => full.edit("lone", { server: { pod: { resources: { limits: { memory } } } } });
    await limitTo("1100Mi");
    expect(await full.fault("lone", "PodRefused")).toContain("exceeded quota");
    await servesOn();
    await limitTo("900Mi");
    await full.replaced("lone", first);
    expect(await full.kubectl("get events --field-selector reason=TrialSkipped")).toContain("exceeded quota");
  });

  test("a claim that is missing or does not bind", async () => {
    const servesOn = await serving(space, "typo");
    await space.apply(share("typo", { storage: { claimName: "other", subPath: "inner" } }));
    await space.fault("typo", "ClaimNotFound");
    await space.apply(claim("other", { storageClassName: "none" }));
    await space.fault("typo", "ClaimNotBound");
    await servesOn();
    await space.apply(claim("sound"), share("typo", { storage: { claimName: "sound" }, readOnly: true }));
    await space.ready("typo");
    expect(await space.smb("typo", "ls")).not.toContain("only-copy.txt");
  });

  test("a move to a server that is missing or refused, or to a sidecar that no pod has", async () => {
    const servesOn = await serving(space, "mover");
    await space.apply(sidecarShare("mover"));
    await space.fault("mover", "PodNotFound");
    await space.apply(share("mover", { serverRef: { name: "new-home" } }));
    expect(await space.fault("mover", "ServerNotFound")).toContain("served as before");
    await space.apply(server("new-home", { pod: { securityContext: { runAsUser: 0 } } }));
    await space.fault("mover", "PodRefused");
    await servesOn();
    await space.apply(server("new-home"));
    await space.ready("mover");
    expect(await space.read("mover", "only-copy.txt")).toBe("precious");
    await space.gone("statefulSets", "mover-smb");
  });

  test("an SmbServer's refused edit, and its share's wrong claim or server, disturb nothing", async () => {
    const serverRef = { name: "hub" };
    await space.apply(server("hub"));
    const servesOn = await serving(space, "member", { serverRef }, "hub-smb-0");
    await space.apply(server("hub", { pod: { securityContext: { runAsUser: 0 } } }));
    await space.reason("hub", "PodRefused", { kind: "servers" });
    await space.reason("member", "PodRefused", { type: "PodUpToDate" });
    await space.ready("member");
    await space.apply(server("hub"), share("member", { serverRef, storage: { claimName: "absent" } }));
    await space.fault("member", "ClaimNotFound");
    await servesOn();
    await space.apply(share("member", { serverRef: { name: "absent" } }));
    await space.fault("member", "ServerNotFound");
    await space.apply(share("member", { server: { pod: { image: "localhost/Not-An-Image" } } }));
    await space.fault("member", "ImagePullFailed");
    await servesOn();
    await space.apply(share("member"));
    await space.ready("member");
    expect(await space.read("member", "only-copy.txt")).toBe("precious");
  });

  test("a move out of a sidecar, to a pod that is not admitted", async () => {
    await space.apply(sidecarShare("inside"), appPod("inside", "inside"));
    const servesOn = await serving(space, "inside", { storage: { podVolume: "data" } }, "inside");
    const pod = { securityContext: { runAsUser: 0 } };
    await space.apply(share("inside", { storage: { claimTemplate: disk() }, server: { pod } }));
    await space.fault("inside", "PodRefused");
    await space.apply(share("inside", { server: { pod: { nodeSelector: { disk: "none" } } } }));
    await space.fault("inside", "Unschedulable");
    await servesOn();
    await space.apply(share("inside"));
    await space.ready("inside");
    expect(await space.smb("inside", "ls")).not.toContain("host.txt");
  });

  test("a move to an SmbServer of the share's own name, whose pod could not start", async () => {
    const servesOn = await serving(space, "twin");
    const pod = { nodeSelector: { disk: "none" } };
    await space.apply(share("twin", { serverRef: { name: "twin" } }), server("twin", { pod }));
    await space.fault("twin", "Unschedulable");
    await servesOn();
    await space.apply(server("twin"));
    await space.ready("twin");
    expect(await space.read("twin", "only-copy.txt")).toBe("precious");
  });

  test("a share that becomes writable in a sidecar that can only read", async () => {
    const storage = { podVolume: "data" };
    await space.apply(share("reader", { storage, readOnly: true }), appPod("reader", "reader"));
    await space.ready("reader");
    await space.apply(share("reader", { storage, readOnly: false }));
    expect(await space.fault("reader", "SidecarOutdated")).toContain("served as before");
    await space.smb("reader", "ls");
    await space.kubectl("replace --force -f -", toYaml([appPod("reader", "reader")]));
    await space.ready("reader");
    await eventually("it takes a write", async () => !(await space.smbStatus("reader", "mkdir new")));
  });

  test("an admission webhook that is down", async () => {
    const servesOn = await serving(hooked, "guarded");
    const webhook = {
      name: "down.example.com",
      admissionReviewVersions: ["v1"],
      sideEffects: "None",
      clientConfig: { service: { namespace: hooked.name, name: "absent" } },
      namespaceSelector: { matchLabels: { "kubernetes.io/metadata.name": hooked.name } },
      rules: [
        {
          apiGroups: ["", "apps"],
          apiVersions: ["v1"],
          operations: ["CREATE", "UPDATE"],
          resources: ["services", "statefulsets"],
        },
      ],
    };
    const kind = "ValidatingWebhookConfiguration";
    await hooked.apply({
      apiVersion: "admissionregistration.k8s.io/v1",
      kind,
      metadata: { name: hooked.name },
      webhooks: [webhook],
    });
    const tried = () => hooked.kubectl("create service clusterip a --tcp=1 --dry-run=server").catch(String);
    await eventually("it is called", async () => (await tried()).includes(webhook.name));
    await hooked.edit("guarded", { server: { service: { labels: { a: "b" } }, pod: { labels: { a: "b" } } } });
    expect(await hooked.fault("guarded", "ObjectRefused")).toContain(webhook.name);
    await servesOn();
    await kubectl(`delete ${kind} ${hooked.name}`);
    await hooked.ready("guarded");
  });
});
