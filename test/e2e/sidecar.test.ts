import { X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { resources } from "../../operator/kube/resources.ts";
import { issue } from "../../operator/webhook/certificate.ts";
import { trySmbclient } from "../support/smbclient.ts";
import { api, eventually, RELEASE, toYaml } from "./support/cluster.ts";
import { appPod, claim, hostVolume, share, sidecarShare } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { withoutOperatorAccess } from "./support/node.ts";

const space = useNamespace("sidecar");
const podsReady = (...names: string[]) =>
  space.kubectl(["wait", "--for=condition=Ready", "--timeout=150s", "pod", ...names]);

describe.concurrent("sidecars", () => {
  test("of several pods, one at a time serves, and the others cannot", async () => {
    await space.apply(sidecarShare("pair"));
    await space.fault("pair", "PodNotFound");
    await space.apply(appPod("pair-b", "pair"));
    await space.ready("pair");
    await space.apply(appPod("pair-a", "pair"));
    await podsReady("pair-a", "pair-b");
    for (let n = 0; n < 4; n++) expect(await space.read("pair", "host.txt")).toBe("pair-b\n");

    const { user } = await space.target("pair");
    const direct = { host: (await space.get("pods", "pair-a")).status.podIP, port: 24445, share: "pair" };
    expect((await trySmbclient(direct, "ls", { user })).status).toBe("CONNECTION_REFUSED");
    expect(await space.kubectl("exec pair-a -c kubesmb -- ls /var/run/secrets/kubernetes.io/serviceaccount")).toBe("");

    await space.kubectl("delete pod pair-b");
    const served = () => space.read("pair", "host.txt", { timeout: 3000 }).catch(() => "");
    await eventually("the other pod serves", async () => (await served()) === "pair-a\n");
    await space.ready("pair");

    await space.kubectl("delete smbshare pair");
    await eventually(
      "the sidecar stops serving",
      async () => (await trySmbclient(direct, "ls", { user })).status,
      30_000,
    );
    expect((await space.get("pods", "pair-a")).status.initContainerStatuses[0]).toMatchObject({
      ready: true,
      restartCount: 0,
    });
  });

  test("a ReadWriteOncePod claim is served while its application is not ready", async () => {
    // The test cluster's own volumes do not offer this access mode.
    const volume = hostVolume(space.name, "ReadWriteOncePod", "DirectoryOrCreate");
    const pod = appPod("single", "single", {
      volumes: [{ name: "data", persistentVolumeClaim: { claimName: "single" } }],
    });
    Object.assign(pod.spec.containers[0]!, { readinessProbe: { tcpSocket: { port: 1 } } });
    await space.apply(
      volume,
      claim("single", { accessModes: ["ReadWriteOncePod"], storageClassName: space.name }),
      share("single", { storage: { podVolume: "data" }, readOnly: true }),
      pod,
    );
    await space.ready("single");
    expect(await space.smb("single", "ls")).toContain("blocks available");
  });

  test("a pod from before its share, or without the volume, starts all the same, and the share says so", async () => {
    await space.apply(appPod("early", "late"));
    await podsReady("early");
    await space.apply(sidecarShare("late", "other"));
    await space.fault("late", "PodVolumeNotFound");
    await space.apply(sidecarShare("late"));
    expect(await space.fault("late", "SidecarMissing")).toContain("recreate the pod");
    await space.kubectl("replace --force -f -", toYaml([appPod("early", "late")]));
    await space.ready("late");
  });

  test("a pod that cannot take a sidecar, or whose sidecar has another volume, is to be recreated", async () => {
    const volumes = ["data", "other"].map((name) => ({ name, emptyDir: {} }));
    const recreate = () => space.kubectl("replace --force -f -", toYaml([appPod("picky", "picky", { volumes })]));
    const namesake = appPod("picky", "picky");
    namesake.spec.containers[0]!.name = "kubesmb";
    await space.apply(sidecarShare("picky"), namesake);
    expect(await space.fault("picky", "SidecarRefused")).toContain("rename it");
    await podsReady("picky");
    await recreate();
    await space.ready("picky");
    await podsReady("picky");
    await space.apply(sidecarShare("picky", "other"));
    await space.fault("picky", "SidecarOutdated");
    await recreate();
    await space.ready("picky");
    expect(await space.smb("picky", "ls")).not.toContain("host.txt");
  });

  test("a pod that loses its label stops serving before another starts", async () => {
    await space.apply(sidecarShare("relay"), appPod("relay-a", "relay"));
    await space.ready("relay");
    await space.apply(appPod("relay-b", "relay"));
    const { user } = await space.target("relay");
    const first = await space.get("pods", "relay-a");
    await withoutOperatorAccess(first, 24990, async () => {
      await space.kubectl("label pod relay-a kubesmb.io/share-");
      await podsReady("relay-b");
      expect(await space.reason("relay", "Moving")).toContain('"relay-a"');
    });
    await space.ready("relay");
    const direct = { host: first.status.podIP, port: 24445, share: "relay" };
    expect((await trySmbclient(direct, "ls", { user })).status).toBe("LOGON_FAILURE");
    expect(await space.read("relay", "host.txt")).toBe("relay-b\n");
  });
});

test("a certificate near its end is renewed, and pods still get their sidecar", async () => {
  const place = { namespace: RELEASE, name: RELEASE };
  const old = await issue(`${RELEASE}.${RELEASE}.svc`, undefined, Date.now() - 360 * 24 * 3600 * 1000);
  const data = { "tls.key": btoa(old.key), "tls.crt": btoa(old.cert), "ca.crt": btoa(old.bundle) };
  await api.merge(resources.secrets, place, { data });
  const cert = await eventually("a new certificate is trusted", async () => {
    const current = atob((await api.get(resources.secrets, place))!.data!["tls.crt"]!);
    const { webhooks } = (await api.get(resources.webhooks, { name: RELEASE }))!;
    return current !== old.cert && atob(webhooks![0]!.clientConfig.caBundle!).includes(current) ? current : undefined;
  });
  expect(Date.parse(new X509Certificate(cert).validTo)).toBeGreaterThan(Date.now() + 300 * 24 * 3600 * 1000);
  await eventually("the webhook answers", async () => {
    const pod = await space.kubectl("create --dry-run=server -o json -f -", toYaml([appPod("probe", "late")]));
    return JSON.parse(pod).spec.initContainers?.[0].restartPolicy === "Always";
  });
});
