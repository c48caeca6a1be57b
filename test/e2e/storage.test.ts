import { describe, expect, test } from "vitest";
import { claim, disk, server, share } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { withoutOperatorAccess } from "./support/node.ts";

const space = useNamespace("storage");

describe.concurrent("storage", () => {
  test("data outlives its share, is mounted read-only if the share is, and can be saved from a deleted claim", async () => {
    await space.apply(share("kept"));
    await space.ready("kept");
    await space.write("kept", "only-copy.txt", "precious");
    await space.kubectl("delete smbshare kept");
    await space.gone("pods", "kept-smb-0");
    await space.gone("services", "kept-smb");
    await space.gone("secrets", "kept-credentials");

    await space.apply(share("kept", { readOnly: true }));
    await space.ready("kept");
    expect(await space.read("kept", "only-copy.txt")).toBe("precious");
    await expect(space.kubectl("exec kept-smb-0 -- touch /volumes/kept-data/x")).rejects.toThrow("Read-only");

    await space.edit("kept", { readOnly: false });
    await space.ready("kept");
    await space.write("kept", "second.txt", "more");
    const pod = await space.podUid("kept");
    await space.edit("kept", { readOnly: true });
    await space.ready("kept");
    expect(await space.smbStatus("kept", "mkdir new")).toBe("ACCESS_DENIED");
    expect(await space.podUid("kept")).toBe(pod);

    await space.kubectl("delete pvc kept-data --wait=false");
    await space.fault("kept", "ClaimBeingDeleted", "ClaimUpToDate");
    expect(await space.read("kept", "only-copy.txt")).toBe("precious");
    expect(await space.podUid("kept")).toBe(pod);
    await space.kubectl("delete pod kept-smb-0");
    await space.reason("kept", "Matches", { type: "ClaimUpToDate" });
  });

  test("a claim grows with its template, does not shrink, and goes with the share under reclaimPolicy Delete", async () => {
    const sized = (size: string, more = {}) =>
      share("scratch", { storage: { claimTemplate: { ...disk(size), ...more }, reclaimPolicy: "Delete" } });
    await space.apply(sized("1Gi"));
    await space.ready("scratch");
    await space.apply(sized("1Gi", { storageClassName: "faster" }));
    expect(await space.fault("scratch", "TemplateChanged", "ClaimUpToDate")).toContain("storageClassName");
    await space.apply(sized("1Gi"));
    await space.reason("scratch", "Matches", { type: "ClaimUpToDate" });
    await space.apply(sized("20Gi"));
    await space.reason("scratch", "Resizing", { type: "ClaimUpToDate" });
    expect((await space.get("claims", "scratch-data")).spec.resources.requests.storage).toBe("20Gi");
    await space.apply(sized("1Gi"));
    expect(await space.fault("scratch", "ResizeRefused", "ClaimUpToDate")).toContain("20Gi");
    await space.apply(sized("20Gi"));
    await space.reason("scratch", "Resizing", { type: "ClaimUpToDate" });
    await space.ready("scratch");

    await space.kubectl("delete smbshare scratch");
    await space.gone("claims", "scratch-data");
  });

  test("a claim that the template no longer speaks for is not deleted with the share", async () => {
    await space.apply(share("moved", { storage: { claimTemplate: disk(), reclaimPolicy: "Delete" } }));
    await space.ready("moved");
    await space.write("moved", "a.txt", "a");
    await space.apply(
      server("new-home"),
      share("moved", { serverRef: { name: "new-home" }, storage: { claimName: "moved-data" } }),
    );
    await space.ready("moved");
    expect((await space.get("pods", "moved-smb-0"))?.status.containerStatuses[0].state.running).toBeUndefined();
    expect(await space.read("moved", "a.txt")).toBe("a");
    expect((await space.get("claims", "moved-data")).metadata.ownerReferences).toBeUndefined();
    await space.gone("statefulSets", "moved-smb");
    await space.gone("services", "moved-smb");
  });

  test("a share that moves is served only once its former server has let go, though that one keeps the claim", async () => {
    const at = (name: string) =>
      share("mover", { serverRef: { name }, storage: { claimName: "stayer-data", subPath: "mover" } });
    await space.apply(server("east"), server("west"), share("stayer", { serverRef: { name: "east" } }), at("east"));
    await space.ready("stayer", "mover");
    await space.write("mover", "a.txt", "a");
    const east = await space.get("pods", "east-smb-0");
    await withoutOperatorAccess(east, 9090, async () => {
      await space.apply(at("west"));
      await space.reason("mover", "Moving");
      await space.reason("west", "Serving", { kind: "servers" });
      expect(await space.smbStatus("mover", "ls")).toBe("LOGON_FAILURE");
      expect(await space.reason("mover", "Moving")).toContain('pod "east-smb-0"');
    });
    await space.ready("mover");
    expect(await space.smbStatus("stayer", "ls", { share: "mover" })).toBe("BAD_NETWORK_NAME");
    expect(await space.read("mover", "a.txt")).toBe("a");
    expect(await space.podUid("east")).toBe(east.metadata.uid);
  });

  test("an SmbServer makes its own claim writable, leaves a brought one's owner alone, and passes its fields on", async () => {
    const pod = {
      labels: { team: "a", "kubesmb.io/share": "sneaky" },
      annotations: { note: "b" },
      resources: { requests: { cpu: "0.01" }, limits: { memory: "300Mi" } },
      securityContext: { runAsUser: 4000, runAsGroup: 4001 },
      nodeSelector: { "kubernetes.io/os": "linux" },
      affinity: { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 1, preference: {} }] } },
      tolerations: [{ key: "storage", operator: "Exists" }],
      priorityClassName: space.name,
      imagePullSecrets: [{ name: "registry" }],
    };
    const service = {
      labels: { team: "a" },
      annotations: { note: "c" },
      ipFamilyPolicy: "PreferDualStack",
      ipFamilies: ["IPv4"],
    };
    const serverRef = { name: "mixed" };
    await space.kubectl(`create priorityclass ${space.name} --value 1`);
    await space.apply(
      server("mixed", { pod, service }),
      claim("theirs"),
      share("made", { serverRef }),
      share("made-not", { serverRef, storage: { claimName: "theirs" }, readOnly: true }),
      share("made-too", { serverRef, storage: { claimName: "theirs" }, guest: "ReadOnly" }),
    );
    await space.ready("made-not", "made", "made-not");
    await space.write("made", "a.txt", "a");
    const owners = await space.kubectl("exec mixed-smb-0 -- stat -c %u:%g /volumes/theirs /volumes/made-data/a.txt");
    expect(owners).toBe("0:0\n4000:4001\n");

    const { metadata, spec } = await space.get("pods", "mixed-smb-0");
    const { affinity, nodeSelector, priorityClassName, imagePullSecrets } = pod;
    expect(spec).toMatchObject({ affinity, nodeSelector, priorityClassName, imagePullSecrets });
    expect(spec.tolerations).toContainEqual(pod.tolerations[0]);
    expect(spec.containers[0].resources).toMatchObject({ requests: { cpu: "10m" }, limits: { memory: "300Mi" } });
    expect(metadata).toMatchObject({ labels: { team: "a" }, annotations: pod.annotations });
    expect(metadata.labels).not.toHaveProperty(["kubesmb.io/share"]);
    expect(await space.get("services", "mixed-smb")).toMatchObject({
      metadata: { labels: service.labels, annotations: service.annotations },
      spec: { ipFamilyPolicy: service.ipFamilyPolicy, ipFamilies: service.ipFamilies },
    });
  });
});
