import { expect, test } from "vitest";
import { decodeClaim, encodeClaim } from "../../../server/failover/claim-file.ts";
import { World } from "./world.ts";

const PODS = ["a", "b", "c"];
const seeds = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

/** Minutes of faults, in which each pod hears of only some of the operator's choices. */
async function storm(seed: number, drift: number) {
  const world = new World(seed, drift);
  const pick = <T>(list: T[]) => list[Math.floor(world.random(list.length))]!;
  const alive = (pod: string) => world.processes.find((it) => it.pod === pod && !it.dead);
  world.trouble = pick([0, 0.003, 0.03]);
  let term = 0;
  for (let round = 0; round < 25; round++) {
    for (const pod of PODS) {
      if (!alive(pod) && world.random() < 0.5) world.start(pod, { mayServe: world.random() < 0.7, term });
    }
    const victim = world.random() < 0.5 ? world.owning[0] : alive(pick(PODS));
    const faults = [
      () => (victim!.dead = true),
      () => (victim!.pausedUntil = world.time + world.random(30_000)),
      () => (victim!.stalledUntil = world.time + world.random(30_000)),
      () => (victim!.appointment = { mayServe: true, term: ++term }),
      () => (victim!.appointment = { mayServe: false, term }),
    ];
    if (victim) pick(faults)();
    await world.run(world.random(15_000));
  }
  return { world, alive, term };
}

test("no two processes ever own a folder, and after the faults the chosen one does", async () => {
  let takeovers = 0;
  for (const seed of seeds(60)) {
    const { world, alive, term } = await storm(seed, 0.15);
    world.trouble = 0;
    const chosen = { mayServe: true, term: term + 1 };
    // The others never hear of it.
    for (let round = 0; round < 6; round++) {
      (alive("a") ?? world.start("a", chosen)).appointment = chosen;
      await world.run(15_000);
    }
    expect(world.overlaps, `seed ${seed}`).toEqual([]);
    expect(
      world.owning.map(({ pod }) => pod),
      `seed ${seed}`,
    ).toEqual(["a"]);
    takeovers += world.owners.length - 1;
  }
  expect(takeovers).toBeGreaterThan(180);
});

test("the simulation does find two owners when clocks drift further than the rules allow", async () => {
  for (const seed of seeds(100)) if ((await storm(seed, 0.5)).world.overlaps.length > 0) return;
  expect.unreachable();
});

test("a volume that stalls for a few seconds changes nothing, whoever else wants it", async () => {
  const world = new World(1, 0.15);
  const first = world.start("b", { mayServe: true, term: 1 });
  await world.run(3000);
  const second = world.start("a", { mayServe: true, term: 1 });
  await world.run(3000);
  first.stalledUntil = second.stalledUntil = world.time + 5000;
  await world.run(60_000);
  expect(world.owners).toEqual([first]);
  expect(world.owning).toEqual([first]);
});

test("a claim of version 1 is read, a torn one says nothing, and a newer one is refused", () => {
  const claim = { term: 3, serving: true, beat: 9, waitMs: 15_000 };
  const stored = '{"format":"kubesmb-claim","version":1,"term":3,"serving":true,"beat":9,"waitMs":15000}';
  expect(encodeClaim(claim).trim()).toBe(stored);
  expect(decodeClaim("x", stored)).toEqual(claim);
  expect(decodeClaim("x", stored.slice(0, 50))).toBeUndefined();
  expect(() => decodeClaim("x", stored.replace(":1,", ":2,"))).toThrow("has version 2");
});
