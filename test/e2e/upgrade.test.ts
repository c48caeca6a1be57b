import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { makeTempFolder } from "../support/process.ts";
import { image, installChart, must, toYaml } from "./support/cluster.ts";
import { openDurably } from "./support/durable.ts";
import { appPod, claim, secret, server, share, user } from "./support/manifests.ts";
import { useNamespace } from "./support/namespace.ts";

// Each test here leaves the shares as the next one needs them.
const space = useNamespace("upgrade");
const { E2E_RELEASED: released, E2E_RELEASED_IMAGE: releasedImage } = process.env;
const users = [user("alice"), user("bob")];
const alice = { name: "alice", password: "alice" };
const WITH_PODS = ["made", "brought", "member"];
const ALL = [...WITH_PODS, "side"];

let before;
let files: Awaited<ReturnType<typeof openDurably>>[];

async function processes() {
  const { items } = JSON.parse(await space.kubectl("get pods -l kubesmb.io/role!=preparer -o json"));
  return items.map(({ metadata, spec, status }) => ({
    uid: metadata.uid,
    image: [...spec.containers, ...(spec.initContainers ?? [])].find(({ name }) => name === "kubesmb").image,
    restarts: [...status.containerStatuses, ...(status.initContainerStatuses ?? [])].map((it) => it.restartCount),
  }));
}

beforeAll(async () => {
  const folder = makeTempFolder();
  await must("sh", ["-c", `git archive ${released} charts | tar -x -C ${folder}`]);
  await installChart({ "image.tag": released }, join(folder, "charts/kubesmb"));
  rmSync(folder, { recursive: true });

  const pod = { securityContext: { fsGroup: 1000 }, resources: { limits: { memory: "512Mi" } } };
  await space.apply(
    secret("passwords", { alice: "alice", bob: "old" }),
    claim("mine"),
    server("hub"),
    share("made", { users }),
    share("brought", { users, storage: { claimName: "mine" }, server: { pod }, continuousAvailability: true }),
    share("member", { users, serverRef: { name: "hub" } }),
    share("generated", { serverRef: { name: "hub" }, storage: { claimName: "member-data" }, readOnly: true }),
    share("side", { users, storage: { podVolume: "data" } }),
    appPod("host", "side"),
  );
  await space.ready(...ALL, "generated", ...ALL);
  files = await Promise.all(ALL.map(async (name) => openDurably(await space.target(name), "log.txt", alice)));
  before = await processes();
}, 400_000);

afterAll(() => installChart(), 300_000);

test("an upgrade from the released chart and image restarts no pod, and drops no connection", async () => {
  expect(before.map((it) => it.image)).toEqual(ALL.map(() => releasedImage));
  const generated = await space.target("generated");
  await installChart();
  for (const name of WITH_PODS) await space.reason(name, "RestartPending", { type: "PodUpToDate" });
  for (const name of ALL) await space.reason(name, "NoOverlap", { type: "Exclusive" });
  await space.ready(...ALL, "generated");
  for (const file of files) await file.write();
  expect(await space.target("generated")).toEqual(generated);
  expect(await processes()).toEqual(before);
});

test("a password change reaches the released pods", async () => {
  await space.apply(secret("passwords", { alice: "alice", bob: "new" }));
  for (const name of ALL) {
    await space.answers(name, { user: { name: "bob", password: "new" } });
    expect(await space.smbStatus(name, "ls", { user: { name: "bob", password: "old" } })).toBe("LOGON_FAILURE");
  }
  await space.ready(...ALL);
  expect(await processes()).toEqual(before);
});

test("after a restart, the new image gives back the handles that the released one saved", async () => {
  await space.kubectl("rollout restart statefulset made-smb brought-smb hub-smb");
  await Promise.all(WITH_PODS.map((_, index) => files[index]!.finishOnNextPod()));
  for (const name of WITH_PODS) expect(await space.read(name, "log.txt", { user: alice })).toBe("before,after");
  expect((await processes()).map((it) => it.image).toSorted()).toEqual([releasedImage, image, image, image].toSorted());
});

test("a released pod that is asked for a newer field says so, until it is replaced", async () => {
  await space.edit("side", { names: { blocked: ["*.exe"] } });
  expect(await space.fault("side", "ServerTooOld")).toContain("delete the pod");
  await space.kubectl("replace --force -f -", toYaml([appPod("host", "side")]));
  await space.ready("side");
});
