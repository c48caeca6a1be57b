import { describe, expect, test } from "vitest";
import { CRASHED, RUNNING, serving, servingInSidecar, storage, World } from "./world.ts";

const isTrial = (pod) => pod.metadata.labels?.["kubesmb.io/role"] === "trial";
const nodeOf = ({ spec }) =>
  spec.affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution.nodeSelectorTerms[0].matchFields[0]
    .values[0];
const FULL = { phase: "Pending", conditions: [{ type: "PodScheduled", status: "False", message: "Insufficient cpu" }] };
const larger = { storage, server: { pod: { resources: { requests: { cpu: "2" } } } } };
const sharesOf = (world: World, server: string) => JSON.parse(world.config(server)).shares;

async function servingOnHub() {
  const world = await World.create();
  world.claim("a-data");
  world.server("hub", {});
  world.share("a", { storage, serverRef: { name: "hub" } });
  await world.run(4);
  return world;
}

describe.for([
  ["a sidecar", "its own pod", servingInSidecar],
  ["an SmbServer", "its own pod", servingOnHub],
  ["its own pod", "an SmbServer of its name", async () => (await serving()).world],
  ["a sidecar", "an SmbServer of its name", servingInSidecar],
] as const)("a move from %s to %s", ([from, to, start]) => {
  test("waits until the new pod is admitted and has been tried", async () => {
    const world = await start();
    const former = from === "an SmbServer" ? "hub" : "a";
    const [before, pods] = [world.config(former), world.all("pods").map(({ metadata }) => metadata.uid)];
    const { address } = world.get("smbshares", "a").status;
    const move = (pod: object) => {
      if (to === "its own pod") return world.share("a", { storage, server: { pod } });
      world.server("a", { pod });
      return world.share("a", { storage, serverRef: { name: "a" } });
    };
    const waitsFor = async (reason: string) => {
      await world.run(3);
      expect(world.condition("a")).toMatchObject({ reason, message: expect.stringContaining("served as before") });
      expect([world.config(former), world.get("smbshares", "a").status.address]).toEqual([before, address]);
      expect(world.all("pods").map(({ metadata }) => metadata.uid)).toEqual(expect.arrayContaining(pods));
    };
    world.claim("a-data");
    world.refuses = (verb, plural) => verb === "create" && plural === "pods";
    move({ image: "bad" });
    await waitsFor("PodRefused");
    world.refuses = () => false;
    await waitsFor("ImagePullFailed");
    // A sidecar that has lost its config serves nothing.
    world.reports = (pod) => (pod.metadata.name === "host" ? { shares: [] } : {});
    move({});
    await world.run(10);
    expect([world.reason("a"), sharesOf(world, "a").length]).toEqual(["Serving", 1]);
    expect(world.all("pods").filter(isTrial)).toEqual([]);
  });
});

test("a sidecar serves on while the StatefulSet that is to follow it is refused", async () => {
  const world = await servingInSidecar();
  world.claim("a-data");
  world.refuses = (_, plural) => plural === "statefulsets";
  world.share("a", { storage });
  await world.run(3);
  expect(world.reason("a")).toBe("ObjectRefused");
  expect(world.get("secrets", "a-smb-config").data).toHaveProperty(["host-id.json"]);
});

test("a larger pod needs room for what it adds on the old pod's node, or for all of it on another", async () => {
  const { world, uid } = await serving();
  const tried: unknown[] = [];
  world.start = (pod) => {
    tried.push([nodeOf(pod), pod.spec.containers[0].resources.requests.cpu]);
    return FULL;
  };
  world.share("a", larger);
  await world.run(4);
  expect(tried).toEqual([
    ["node", "1950m"],
    [undefined, "2000m"],
  ]);
  expect([world.reason("a"), world.get("pods", "a-smb-0").metadata.uid]).toEqual(["Unschedulable", uid]);
  world.start = () => RUNNING;
  for (const pod of world.all("pods").filter(isTrial)) world.put("pods", { ...pod, status: RUNNING });
  await world.run();
  expect(world.get("pods", "a-smb-0").spec.containers[0].resources.requests.cpu).toBe("2");
});

test.for(["the policy is eased", "the StatefulSet is deleted"])(
  "a change that the old node does not take, and that cannot be tried on another, waits until %s",
  async (cure) => {
    const { world, uid } = await serving();
    world.start = (pod) => (nodeOf(pod) ? FULL : RUNNING);
    world.refuses = (verb, _, pod) => verb === "create" && isTrial(pod) && !nodeOf(pod);
    world.share("a", larger);
    await world.run(3);
    expect(world.condition("a").message).toContain('delete StatefulSet "a-smb"');
    expect(world.get("pods", "a-smb-0").metadata.uid).toBe(uid);
    if (cure.includes("policy")) world.refuses = () => false;
    else world.remove("statefulsets", "a-smb");
    await world.run(7);
    expect(world.get("pods", "a-smb-0").spec.containers[0].resources.requests.cpu).toBe("2");
    expect(world.reason("a")).toBe("Serving");
  },
);

test("a change that is admitted goes on where no trial is, and one event says so", async () => {
  const { world, uid } = await serving();
  world.refuses = (verb, plural, pod) => (verb === "create" && isTrial(pod)) || plural === "statefulsets";
  world.share("a", larger);
  await world.run(2);
  world.refuses = (verb, _, pod) => verb === "create" && isTrial(pod);
  await world.run(3);
  expect(world.get("pods", "a-smb-0").metadata.uid).not.toBe(uid);
  expect(world.log.filter((it) => it === "TrialSkipped")).toHaveLength(1);
});

test("a quota with room for one trial lets a pod move to another node", async () => {
  const { world } = await serving();
  const tried: unknown[] = [];
  world.start = (pod) => {
    if (isTrial(pod)) tried.push(nodeOf(pod));
    return nodeOf(pod) ? FULL : RUNNING;
  };
  world.refuses = (verb, _, pod) => verb === "create" && isTrial(pod) && world.all("pods").length >= 2;
  world.share("a", { storage, server: { pod: { nodeSelector: { disk: "fast" } } } });
  await world.run(9);
  expect([world.reason("a"), tried]).toEqual(["Serving", ["node", undefined]]);
  expect(world.get("pods", "a-smb-0").spec.nodeSelector.disk).toBe("fast");
});

test("between its trials a change waits, though the operator restarts and the old pod crashes; undone, it starts anew", async () => {
  const { world, uid } = await serving();
  world.start = () => FULL;
  world.share("a", larger);
  await world.run(1);
  // A quota counts a deleted pod for a moment longer.
  world.refuses = (verb, _, pod) => verb === "create" && isTrial(pod);
  await world.run(1);
  expect(world.all("pods").filter(isTrial)).toEqual([]);
  for (const status of [RUNNING, CRASHED, RUNNING]) {
    world.restart();
    world.put("pods", { ...world.get("pods", "a-smb-0"), status });
    await world.run(2);
    expect([world.reason("a"), world.get("pods", "a-smb-0").metadata.uid]).toEqual(["PodRefused", uid]);
  }
  world.refuses = () => false;
  for (const spec of [{ storage }, larger]) {
    world.share("a", spec);
    await world.run(1);
  }
  expect(world.all("pods").filter(isTrial).map(nodeOf)).toEqual(["node"]);
});

test.for([
  ["good", "good", "Serving"],
  ["bad", "k:1", "ImagePullFailed"],
])("a trial of a %s image that its node turned away is repeated while the old pod crashes", async ([image, ...end]) => {
  const { world } = await serving();
  const { start } = world;
  world.start = () => ({ phase: "Failed", reason: "OutOfmemory" });
  world.share("a", { storage, server: { pod: { image } } });
  await world.run(1);
  world.put("pods", { ...world.get("pods", "a-smb-0"), status: CRASHED });
  world.start = start;
  await world.run(9);
  expect([world.get("pods", "a-smb-0").spec.containers[0].image, world.reason("a")]).toEqual(end);
});
