import { expect, test } from "vitest";
import { serving, servingInSidecar, storage, World } from "./world.ts";

/** Reconciles whenever the operator asks to, on a clock that jumps there. Gives the seconds between. */
async function follow(world: World, minutes: number) {
  const waits: number[] = [];
  for (const end = world.now + minutes * 60_000; world.now < end; ) {
    const waitMs = (await world.reconcile("a"))!;
    waits.push(Math.round(waitMs / 1000));
    world.now += Math.ceil(waitMs);
  }
  return waits;
}

function refusedReplicaSet(world: World, replicas: number) {
  const template = { metadata: { labels: { "kubesmb.io/share": "a" } } };
  world.put("replicasets", { metadata: { name: "app", uid: "app" }, spec: { replicas, template } });
  const involvedObject = { kind: "ReplicaSet", name: "app", uid: "app" };
  world.put("events", { metadata: { name: "e" }, involvedObject, message: 'pods "x" is forbidden: exceeded quota: q' });
}

test.for(["pods", "services"])("a refusal of %s is retried soon at first, and then less often", async (refused) => {
  const { world } = await serving();
  world.refuses = (verb, plural) => verb !== "patch" && plural === refused;
  world.share("a", { storage, server: refused === "pods" ? { pod: { image: "other" } } : { service: { port: 1445 } } });
  const waits = await follow(world, 5);
  expect([waits[1], waits.at(-1)]).toEqual([5, 30]);
});

test("a share whose workload is scaled to zero looks for refusals ever less often, and still finds one", async () => {
  const world = await World.create();
  world.share("a", { storage: { podVolume: "data" } });
  refusedReplicaSet(world, 0);
  await follow(world, 60);
  expect(world.reason("a")).toBe("PodNotFound");
  expect(world.log.filter((it) => it === "list events").length).toBeLessThan(50);
  refusedReplicaSet(world, 1);
  await follow(world, 3);
  expect(world.reason("a")).toBe("PodRefused");
});

test("a share that serves says that another replica is refused, until that one exists", async () => {
  const owned = { ownerReferences: [{ uid: "app", controller: true }] };
  const world = await servingInSidecar({}, owned);
  refusedReplicaSet(world, 2);
  await follow(world, 1);
  expect(world.reason("a")).toBe("Serving");
  expect(world.condition("a", "HostsAdmitted").message).toMatch(/ReplicaSet "app": raise the quota.*sidecar/);
  world.host("second", "a", owned);
  await world.run(1);
  expect(world.condition("a", "HostsAdmitted")).toBeUndefined();
});
