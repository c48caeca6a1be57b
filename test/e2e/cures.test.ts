/** The cures that a status names, where no other test applies them. */
import { describe, expect, test, vi } from "vitest";
import { eventually, kubectl, toYaml } from "./support/cluster.ts";
import { appPod, claim, hostVolume, server, share, sidecarShare } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { onNode, withoutOperatorAccess } from "./support/node.ts";

const [space, hosts, grouped] = ["cures", "hosts", "grouped"].map(useNamespace);
vi.setConfig({ maxConcurrency: 10 });

/** Makes a claim of a hostPath volume, whose folder has this owner and mode. Gives that folder. */
async function hostClaim(name: string, owner: string, mode: string) {
  const volume = hostVolume(`${space.name}-${name}`, "ReadWriteOnce", "Directory");
  const { path } = volume.spec.hostPath;
  await onNode(`mkdir -m ${mode} ${path} && chown ${owner} ${path}`);
  await space.apply(volume, claim(name, { storageClassName: volume.spec.storageClassName }));
  return path;
}

const runCommandIn = (message: string, folder: string) =>
  onNode(/`(.*)`/.exec(message)![1]!.replaceAll("FOLDER", folder));

async function isWritable(name: string) {
  await space.ready(name);
  await space.write(name, "a.txt", "a");
}

describe.concurrent("the cure that the status names works", () => {
  test("for a hostPath volume of root's, where fsGroup is set to no avail", async () => {
    const folder = await hostClaim("roots", "0:0", "755");
    const pod = { securityContext: { fsGroup: 2000 } };
    await space.apply(share("roots", { storage: { claimName: "roots" }, server: { pod } }));
    const message = await space.fault("roots", "VolumeNotWritable");
    expect(message).not.toContain("fsGroup");
    await space.edit("roots", { readOnly: true });
    await space.ready("roots");
    await space.edit("roots", { readOnly: false });
    await runCommandIn(message, folder);
    await isWritable("roots");
  });

  test("for another user's folder, and then for one that its owner may not write to", async () => {
    const folder = await hostClaim("theirs", "33:34", "555");
    await space.apply(share("theirs", { storage: { claimName: "theirs" } }));
    expect(await space.fault("theirs", "VolumeNotWritable")).toContain("runAsUser to 33 and runAsGroup to 34");
    await space.edit("theirs", { server: { pod: { securityContext: { runAsUser: 33, runAsGroup: 34 } } } });
    await runCommandIn(await space.fault("theirs", "VolumeNotWritable"), folder);
    await isWritable("theirs");
  });

  test("for a sidecar's volume: that it is missing, another user's, or root's", async () => {
    await hostClaim("apps", "33:34", "755");
    await space.apply(claim("new"), sidecarShare("app", "files"));
    const recreateOn = (claimName: string, fsGroup?: number) => {
      const volumes = [
        { name: "data", emptyDir: {} },
        { name: "files", persistentVolumeClaim: { claimName } },
      ];
      const pod = appPod("app", "app", { volumes });
      Object.assign(pod.spec.securityContext, { fsGroup });
      return space.kubectl("replace --force -f -", toYaml([pod]));
    };
    const says = (text: string) =>
      eventually(`it says "${text}"`, async () => (await space.reason("app", "VolumeNotWritable")).includes(text));
    await space.apply(appPod("app", "app"));
    expect(await space.fault("app", "PodVolumeNotFound")).toContain("add it");
    await recreateOn("apps");
    await says("runAsUser to 33 and runAsGroup to 34, and recreate the pod");
    await space.edit("app", { server: { pod: { securityContext: { runAsUser: 33, runAsGroup: 34 } } } });
    await recreateOn("apps");
    await isWritable("app");
    await recreateOn("new");
    // kind's provisioner makes folders that anyone can write to.
    if (process.env.E2E_CLUSTER !== "kind") await says("the pod's own securityContext.fsGroup to 34");
    await recreateOn("new", 34);
    await isWritable("app");
  });

  test("for a new claim, where a policy refuses our fsGroup and gives none", async () => {
    const refused = { ...appPod("", ""), metadata: { name: "refused" } };
    const field = "object.spec.securityContext.fsGroup";
    await grouped.requireOfPods(`!has(${field}) || ${field} == 5000`, refused);
    await grouped.apply(share("new"));
    if (process.env.E2E_CLUSTER !== "kind") {
      expect(await grouped.fault("new", "VolumeNotWritable")).toContain(
        "fsGroup to a group that the namespace's policy allows",
      );
    }
    await grouped.edit("new", { server: { pod: { securityContext: { fsGroup: 5000 } } } });
    await grouped.ready("new");
    await grouped.write("new", "a.txt", "a");
  });

  test("for a volume that is mounted read-only", async () => {
    const folder = await hostClaim("frozen", "0:0", "755");
    await onNode(`mount -t tmpfs -o ro,uid=1000 tmpfs ${folder}`);
    await space.apply(share("frozen", { storage: { claimName: "frozen" } }));
    expect(await space.fault("frozen", "VolumeUnavailable")).toContain("set readOnly");
    await space.edit("frozen", { readOnly: true });
    await space.ready("frozen");
    await space.smb("frozen", "ls");
  });

  test("for a claim that has the name that the template would give", async () => {
    await hostClaim("named-data", "1000:1000", "755");
    await space.apply(share("named"));
    expect(await space.fault("named", "ObjectConflict")).toContain("`claimName: named-data`");
    await space.apply(share("named", { storage: { claimName: "named-data" } }));
    await isWritable("named");
  });

  test("for a pod that has our name", async () => {
    await space.apply({ ...appPod("", ""), metadata: { name: "squatted-smb-0" } }, share("squatted"));
    expect(await space.fault("squatted", "ObjectConflict")).toContain('Pod "squatted-smb-0"');
    await space.kubectl("delete pod squatted-smb-0");
    await isWritable("squatted");
  });

  test("for a former server that does not answer", async () => {
    const at = (name: string) =>
      share("stuck", { serverRef: { name }, storage: { claimName: "anchor-data", subPath: "a" } });
    await space.apply(server("east"), server("west"), share("anchor", { serverRef: { name: "east" } }), at("east"));
    await space.ready("anchor", "stuck");
    await withoutOperatorAccess(await space.get("pods", "east-smb-0"), 9090, async () => {
      await space.apply(at("west"));
      await space.reason("west", "Serving", { kind: "servers" });
      await eventually("the pod is blamed", async () =>
        (await space.reason("stuck", "Moving")).includes('pod "east-smb-0"'),
      );
      await space.kubectl("delete pod east-smb-0");
      await isWritable("stuck");
    });
  });

  test("for a pod that cannot stop, since its node is gone", async () => {
    const key = space.name;
    const room = { pods: "9", cpu: "9", memory: "9Gi" };
    const metadata = { name: key, labels: { [key]: "yes", "kubernetes.io/os": "linux" } };
    const node = { apiVersion: "v1", kind: "Node", metadata, spec: { taints: [{ key, effect: "NoSchedule" }] } };
    await kubectl("create -f -", toYaml([{ ...node, status: { capacity: room, allocatable: room } }]));
    const pod = { nodeSelector: { [key]: "yes" }, tolerations: [{ operator: "Exists" }] };
    await space.apply(server("lost", { pod }));
    await eventually("it is on that node", async () => (await space.get("pods", "lost-smb-0"))?.spec.nodeName);
    await space.kubectl("delete pod lost-smb-0 --wait=false");
    await space.apply(server("lost"));
    expect(await space.reason("lost", "Restarting", { kind: "servers" })).toContain("delete the Node");
    await kubectl(`delete node ${key}`);
    await space.reason("lost", "Serving", { kind: "servers" });
  });

  test("for a pod on the node's network, and for a volume of credentials", async () => {
    await kubectl(`label namespace ${hosts.name} pod-security.kubernetes.io/enforce-`);
    const volumes = [
      { name: "data", emptyDir: {} },
      { name: "keys", projected: { sources: [] } },
    ];
    await hosts.apply(sidecarShare("keys", "keys"), appPod("keys", "keys", { volumes }));
    expect(await hosts.fault("keys", "SidecarRefused")).toContain("share another volume");
    await hosts.apply(sidecarShare("keys"));
    await hosts.kubectl("replace --force -f -", toYaml([appPod("keys", "keys", { volumes })]));
    await hosts.apply(sidecarShare("net"), appPod("net", "net", { hostNetwork: true }));
    expect(await hosts.fault("net", "SidecarRefused")).toContain("use a claim");
    await hosts.apply(share("net"));
    await hosts.ready("keys", "net");
  });

  test("for settings that shut guests out, which leave the share Ready", async () => {
    const warns = (name: string, reason: string) => space.fault(name, reason, "ClientsCompatible");
    const compatible = (name: string) => space.reason(name, "Compatible", { type: "ClientsCompatible" });
    const serverRef = { name: "mixed" };
    await space.apply(server("mixed"), share("open", { serverRef, guest: "ReadOnly", encryption: "Required" }));
    await space.apply(share("closed", { serverRef, storage: { claimName: "open-data", subPath: "closed" } }));
    await space.ready("open", "closed");
    await warns("open", "GuestsCannotEncrypt");
    await space.edit("open", { encryption: "Optional" });
    await warns("open", "GuestsCannotSign");
    await space.apply(server("mixed", { protocol: { signing: "Optional" } }));
    await compatible("open");
    await warns("closed", "GuestsHidePasswordPrompt");
    await space.apply(share("open", { guest: "ReadOnly", server: { protocol: { signing: "Optional" } } }));
    await eventually("the warning is gone", async () => {
      return !(await space.get("shares", "closed")).status.conditions.some(({ type }) => type === "ClientsCompatible");
    });
    await space.ready("open");
    await space.smb("open", "ls", { user: null });
  });
});
