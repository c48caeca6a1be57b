/** The work for one share must not grow with the number of its neighbours. It is counted, never timed. */
import { expect, onTestFinished, test, vi } from "vitest";
import { Informer } from "../../../operator/kube/informer.ts";
import { World } from "./world.ts";

const namesOf = (count: number) => Array.from({ length: count }, (_, n) => `s${n}`);
const claimTemplate = { resources: { requests: { storage: "1Gi" } } };
const inFolder = (subPath?: string) => ({ storage: { claimName: "one", subPath } });

/** Gives a function that ends the wait after which the caches wake the neighbours of what has changed. */
function holdTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  return () => vi.advanceTimersByTime(1000);
}

test.for([
  ["a claim each", () => ({ storage: { claimTemplate } })],
  ["a folder each, of one claim", inFolder],
  ["one claim that they only read", () => ({ ...inFolder(), readOnly: true })],
] as const)("among shares with %s, a change to one reads and wakes no other", async ([, specOf]) => {
  const wake = holdTimers();
  const costAmong = async (count: number) => {
    const world = await World.create();
    world.claim("one");
    for (const name of namesOf(count)) world.share(name, specOf(name));
    await world.run(4);
    wake();
    world.woken.length = world.log.length = 0;
    const searches = [vi.spyOn(Informer.prototype, "find"), vi.spyOn(Informer.prototype, "list")];
    world.share("s0", { ...specOf("s0"), comment: "new" });
    await world.reconcile("s0");
    wake();
    const read = searches.flatMap(({ mock }) => mock.results.flatMap(({ value }) => value)).length;
    for (const search of searches) search.mockRestore();
    return { read, requests: world.log, woken: [...new Set(world.woken)] };
  };
  const few = await costAmong(2);
  expect(few.woken).toEqual(["s0"]);
  expect(await costAmong(8)).toEqual(few);
});

test.for([
  [undefined, "a/b", true],
  ["a", "./a/", true],
  ["a", "a/b/c", true],
  ["a/b", "a/c", false],
  ["a", "ab", false],
] as const)("the writers of %s and %s are rivals, and hear of each other: %s", async ([first, second, rivals]) => {
  const wake = holdTimers();
  for (const [old, young] of [
    [first, second],
    [second, first],
  ]) {
    const world = await World.create();
    world.claim("one");
    world.share("old", inFolder(old));
    await world.run(4);
    world.share("young", inFolder(young));
    await world.run(4);
    const status = rivals ? "False" : "True";
    for (const name of ["old", "young"]) expect(world.condition(name, "Exclusive").status).toBe(status);
    wake();
    world.woken.length = 0;
    world.share("young", { ...inFolder(young), readOnly: true });
    wake();
    expect(world.woken.includes("old")).toBe(rivals);
    await world.reconcile("old");
    expect(world.condition("old", "Exclusive").status).toBe("True");
  }
});

test("a sidecar is a rival only in its own folder of the claim, and its pod's end wakes the other", async () => {
  const wake = holdTimers();
  const world = await World.create();
  world.claim("one");
  for (const name of ["a", "b"]) world.share(name, inFolder(name));
  world.share("side", { storage: { podVolume: "data", subPath: "a/inner" } });
  const host = world.host("host", "side");
  host.spec.volumes[0] = { name: "data", persistentVolumeClaim: { claimName: "one" } };
  world.put("pods", host);
  await world.run(5);
  const exclusive = () => ["a", "b", "side"].map((name) => world.condition(name, "Exclusive").status);
  expect(exclusive()).toEqual(["False", "True", "False"]);
  wake();
  world.woken.length = 0;
  world.remove("pods", "host");
  wake();
  expect(new Set(world.woken)).toEqual(new Set(["side", "a"]));
  await world.run(1);
  expect(exclusive()).toEqual(["True", "True", "True"]);
});

test("when a quota refuses many workloads, each share names its own, from one list of events", async () => {
  const world = await World.create();
  const names = namesOf(30);
  for (const name of names) {
    const template = { metadata: { labels: { "kubesmb.io/share": name } } };
    world.share(name, { storage: { podVolume: "data" } });
    world.put("replicasets", { metadata: { name, uid: name }, spec: { replicas: 1, template } });
    const involvedObject = { kind: "ReplicaSet", name, uid: name };
    world.put("events", { metadata: { name }, involvedObject, message: "exceeded quota: q" });
  }
  const count = (request: string) => world.log.filter((it) => it === request).length;
  await world.run(2);
  for (const name of names) expect(world.condition(name).message).toContain(`ReplicaSet "${name}": raise the quota`);
  expect([count("list events"), count("get replicasets")]).toEqual([1, 2 * names.length]);
  world.log.length = 0;
  world.now += 60_000;
  await world.run(1);
  expect([count("list events"), count("get replicasets")]).toEqual([1, names.length]);
});
