/** The tests go on from each other, so that one loss of a node shows every mode. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { LockedWriter } from "../support/locked-writer.ts";
import { eventually, kubectl, leader, scrape, total } from "./support/cluster.ts";
import { appPod, server, share, sidecarShare } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";
import { witness } from "./support/witness.ts";
import { bringUp, dismissWorkers, doTo, FIRST_NODE, pairOf, sharedDisk, WORKERS } from "./support/workers.ts";

const space = useNamespace("failover");
const [doomed, spare] = WORKERS;
const OUT_OF_SERVICE = "node.kubernetes.io/out-of-service";
const onShared = (name: string, spec: object = {}) => share(name, { storage: sharedDisk, ...spec });
const nodeOf = async (pod: string) => (await space.get("pods", pod))?.spec.nodeName;
const ofServer = { kind: "servers" } as const;
let writer: LockedWriter;

beforeAll(async () => {
  await Promise.all(WORKERS.map(bringUp));
  await kubectl(`cordon ${FIRST_NODE} ${spare}`);
  await space.apply(
    onShared("manual"),
    onShared("moving", { server: { failover: "Reschedule" } }),
    onShared("paired", { continuousAvailability: true, server: { failover: "Standby" } }),
    onShared("old", { server: { failover: "Standby", pod: { image: process.env.E2E_RELEASED_IMAGE } } }),
    sidecarShare("beside"),
    server("library"),
    onShared("books", { serverRef: { name: "library" } }),
  );
  await eventually("the sidecar's share is known", async () => (await space.get("shares", "beside")).status.conditions);
  await space.apply(appPod("app", "beside"));
  await space.ready("manual", "moving", "paired", "old", "beside", "books");
}, 300_000);

afterAll(async () => {
  writer?.abandon();
  await dismissWorkers();
});

test("a standby needs a second node, a claim that two can share and an image that takes part", async () => {
  await space.fault("paired", "Unschedulable", "StandbyReady");
  expect(await space.fault("old", "ImageTooOld", "StandbyReady")).toContain("as with Manual");
  await kubectl(`uncordon ${spare}`);
  await space.apply(share("single", { server: { failover: "Standby" } }));
  expect(await space.fault("single", "ClaimNotShareable", "StandbyReady")).toContain("ReadWriteMany");
  expect((await space.get("statefulSets", "single-smb")).spec.replicas).toBe(1);
  await space.kubectl("delete smbshare single");
  const { active, standby } = await pairOf(space, "paired");
  expect([active.spec.nodeName, standby.spec.nodeName]).toEqual(WORKERS);
});

test("a server is scaled over the nodes only while all of its shares are read-only", async () => {
  await space.write("books", "title", "Emma");
  await space.kubectl("scale smbserver library --replicas=2");
  expect(await space.reason("library", "ReplicasNeedReadOnly", ofServer)).toContain('"books" is writable');
  expect(await space.get("pods", "library-smb-1")).toBeUndefined();
  await space.edit("books", { readOnly: true });
  await space.reason("library", "AllRunning", { ...ofServer, type: "ReplicasReady" });
  expect([await nodeOf("library-smb-0"), await nodeOf("library-smb-1")]).toEqual(WORKERS);
  expect(JSON.parse(await space.kubectl("get smbserver library --subresource=scale -o json")).status.replicas).toBe(2);

  await space.edit("books", { readOnly: false });
  await space.fault("books", "ReplicasNeedReadOnly");
  expect(await space.smbStatus("books", "mkdir new")).toMatch(/ACCESS_DENIED|WRITE_PROTECTED/);
  await space.edit("books", { readOnly: true });
});

test("when a node loses power, each mode does what it promises", async () => {
  for (const name of ["manual", "moving"]) await space.write(name, "kept", name);
  const target = await space.target("paired");
  writer = await new LockedWriter(() => target, "ledger").start();
  const old = await space.podUid("old");
  await doTo("power-off", doomed);

  await writer.writesOn(1);
  console.log(`power-off: paused for ${Math.round(writer.longestPause())} ms`);
  const cure = /`kubectl (.*?)`/.exec(await space.fault("manual", "NodeLost"))![1]!;
  for (const name of ["beside", "old"]) expect(await space.fault(name, "NodeLost")).toContain(cure);
  expect(total(await scrape(await leader()), new RegExp(`share_node_lost.*"${space.name}",share="manual"`))).toBe(1);
  await space.reason("library", "NodeLost", { ...ofServer, type: "ReplicasReady" });
  await space.answers("books");
  expect(await space.read("books", "title")).toContain("Emma");

  await eventually("the pod has moved", async () => (await nodeOf("moving-smb-0")) === spare);
  expect(await space.podUid("old")).toBe(old);
  await kubectl(cure);
  for (const name of ["moving", "manual"]) {
    await space.ready(name);
    await space.answers(name);
    expect(await space.read(name, "kept")).toContain(name);
  }
  await space.kubectl("delete smbshare manual moving old beside books");
  await space.kubectl("delete smbserver library");
  await kubectl(`taint node ${doomed} ${OUT_OF_SERVICE}-`);
  await bringUp(doomed);
});

/** Does something to the serving pod's node, and checks that no write of one pod was answered after one of the other's. */
async function handOver(what: string, harm: (node: string) => Promise<unknown>, heal: typeof harm) {
  const { active, standby } = await pairOf(space, "paired");
  const target = await space.target("paired");
  const [before, after] = [active, standby].map((pod) => witness(pod, target));
  try {
    await eventually("the serving pod answers", () => before.answered.length > 0);
    await writer.writesOn(writer.connection);
    const [connection, written] = [writer.connection, writer.history.length];
    await harm(active.spec.nodeName);
    await eventually("the standby answers", () => after.answered.length > 0);
    await writer.writesOn(connection + 1);
    console.log(`${what}: paused for ${Math.round(writer.longestPause(written))} ms`);
    await heal(active.spec.nodeName);
    expect((await pairOf(space, "paired")).active.metadata.uid).toBe(standby.metadata.uid);
    expect(before.answered.at(-1)!.answeredAt).toBeLessThan(after.answered[0]!.sentAt);
  } finally {
    for (const it of [before, after]) it.stop();
  }
}

test("a node that is frozen past the takeover answers nothing when it is thawed", () =>
  handOver(
    "freeze",
    (node) => doTo("freeze", node),
    (node) => doTo("thaw", node),
  ));

test("a server that is cut off from the control plane, and still has clients, makes way", () =>
  handOver(
    "cut-off",
    (node) => doTo("cut-off", node),
    (node) => doTo("reconnect", node),
  ));

test("so does one that has lost the network, and still has its volume", () =>
  handOver(
    "unplug",
    (node) => doTo("unplug", node),
    (node) => doTo("plug-in", node),
  ));

test("a drain hands over, and cannot then take the other pod too", () =>
  handOver(
    "drain",
    (node) => kubectl(`drain ${node} --pod-selector kubesmb.io/server=paired`),
    async (node) => {
      const other = WORKERS.find((it) => it !== node);
      const second = kubectl(`drain ${other} --pod-selector kubesmb.io/server=paired --dry-run=server --timeout 2s`);
      await expect(second).rejects.toThrow("disruption budget");
      await kubectl(`uncordon ${node}`);
    },
  ));

test("a restart replaces the standby first, so that clients move once", async () => {
  const pods = Object.values(await pairOf(space, "paired"));
  const { connection } = writer;
  await space.kubectl("rollout restart statefulset paired-smb");
  for (const { metadata } of pods) {
    await eventually(
      "it is replaced",
      async () => (await space.get("pods", metadata.name))?.metadata.uid !== metadata.uid,
    );
  }
  await writer.writesOn(connection + 1);
  expect(writer.connection).toBe(connection + 1);
});

test("failover is turned off and on under a writer, which through it all has lost no write and never its lock", async () => {
  for (const failover of ["Manual", "Standby"]) {
    const { connection } = writer;
    await space.edit("paired", { server: { failover } });
    await writer.writesOn(connection + 1);
    if (failover === "Standby") await pairOf(space, "paired");
    else {
      await space.gone("pods", "paired-smb-1");
      await space.gone("budgets", "paired-smb");
      await eventually("the pod takes no part", async () => {
        const pod = await space.get("pods", "paired-smb-0");
        return pod && !pod.metadata.annotations["kubesmb.io/fenced"];
      });
      await space.ready("paired");
    }
    await writer.writesOn(writer.connection);
  }
  expect(await writer.finish()).toEqual({ lost: [], stolen: 0 });
});
