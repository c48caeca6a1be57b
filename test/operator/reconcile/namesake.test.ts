/** A move to an SmbServer with the share's own name. */
import { expect, test } from "vitest";
import { CRASHED, serving, servingInSidecar, storage, type World } from "./world.ts";

const serverRef = { name: "a" };
const podsOf = (world: World) => world.all("pods").map(({ metadata }) => metadata.name);

async function movingToUnboundClaim() {
  const world = await servingInSidecar();
  const before = world.config("a");
  world.put("persistentvolumeclaims", { ...world.claim("a-data"), status: { phase: "Pending" } });
  world.server("a", {});
  world.share("a", { storage, serverRef });
  await world.run();
  return { world, before };
}

test("it waits until the claim is bound", async () => {
  const { world, before } = await movingToUnboundClaim();
  expect([world.reason("a"), world.config("a")]).toEqual(["ClaimNotBound", before]);
  world.reports = (pod) => (pod.metadata.name === "host" ? { shares: [] } : {});
  world.claim("a-data");
  await world.run(10);
  expect([world.reason("a"), podsOf(world)]).toEqual(["Serving", ["host", "a-smb-0"]]);
});

test.for([
  ["crashes", "ImagePullFailed"],
  ["is evicted", "ImagePullFailed"],
  ["crashes", "PodRefused"],
  ["is evicted", "PodRefused"],
])("it waits though the old pod %s, with %s", async ([event, reason]) => {
  const { world } = await serving();
  const uids = () => ["statefulsets", "services"].map((plural) => world.get(plural, "a-smb")?.metadata.uid);
  const before = uids();
  world.refuses = (verb, plural) => reason === "PodRefused" && verb === "create" && plural === "pods";
  world.server("a", { pod: { image: "bad" } });
  world.share("a", { storage, serverRef });
  await world.run(3);
  if (event === "crashes") world.put("pods", { ...world.get("pods", "a-smb-0"), status: CRASHED });
  else world.remove("pods", "a-smb-0");
  await world.run(3);
  expect([world.reason("a"), uids()]).toEqual([reason, before]);
  world.refuses = () => false;
  world.server("a", {});
  await world.run(9);
  expect(world.reason("a")).toBe("Serving");
  expect(world.get("statefulsets", "a-smb").metadata.ownerReferences).toMatchObject([{ kind: "SmbServer" }]);
});

test("it waits though the sidecar restarts", async () => {
  const { world } = await movingToUnboundClaim();
  const { uid } = world.get("services", "a-smb").metadata;
  world.put("pods", { ...world.get("pods", "host"), status: CRASHED });
  await world.run(3);
  expect([world.reason("a"), world.get("services", "a-smb").metadata.uid]).toEqual(["ClaimNotBound", uid]);
});

test("undone, it leaves no trial, though the SmbServer stays", async () => {
  const { world } = await serving();
  world.server("a", { pod: { image: "bad" } });
  world.share("a", { storage, serverRef });
  await world.run(3);
  world.share("a", { storage });
  await world.run(3);
  expect([world.reason("a"), podsOf(world)]).toEqual(["Serving", ["a-smb-0"]]);
});

test("undone, it leaves no preparer", async () => {
  const { world } = await movingToUnboundClaim();
  world.share("a", { storage: { podVolume: "data" } });
  await world.run(3);
  expect([world.reason("a"), podsOf(world)]).toEqual(["Serving", ["host"]]);
});
