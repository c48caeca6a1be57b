import { expect, test } from "vitest";
import { CRASHED, RUNNING, serving, servingInSidecar, storage, World } from "./world.ts";

test("a failed trial holds a change even when the old pod crashes", async () => {
  const { world, uid } = await serving();
  world.share("a", { storage, server: { pod: { image: "bad" } } });
  await world.run(3);
  world.put("pods", { ...world.get("pods", "a-smb-0"), status: CRASHED });
  await world.run(3);
  expect(world.get("pods", "a-smb-0").metadata.uid).toBe(uid);
  expect(world.reason("a")).toBe("ImagePullFailed");
});

test("a trial that its node turned away is repeated", async () => {
  const { world } = await serving();
  world.start = () => ({ phase: "Failed", reason: "OutOfmemory" });
  world.share("a", { storage, server: { pod: { labels: { a: "b" } } } });
  await world.run(2);
  expect(world.reason("a")).toBe("ContainerNotStarted");
  world.start = () => RUNNING;
  await world.run();
  expect(world.get("pods", "a-smb-0").metadata.labels.a).toBe("b");
});

test("a password changes although pods may not be annotated", async () => {
  const world = await World.create();
  world.refuses = (verb, plural) => verb === "patch" && plural === "pods";
  world.claim("a-data");
  world.share("a", { storage });
  await world.run(4);
  const [before, secret] = [JSON.parse(world.config("a")), world.get("secrets", "a-credentials")];
  world.put("secrets", { ...secret, data: { ...secret.data, password: btoa("new") } });
  await world.run(2);
  expect(JSON.parse(world.config("a")).users[0].ntHash).not.toBe(before.users[0].ntHash);
  expect(world.reason("a")).toBe("ObjectRefused");
  world.refuses = () => false;
  await world.run();
  expect(world.reason("a")).toBe("Serving");
});

test.for(["Service", "pod"])("a share moves only once its new server's %s is in order", async (part) => {
  const { world, uid } = await serving();
  world.refuses = (_, plural) => part === "Service" && plural === "services";
  world.server("hub", {});
  await world.run(3);
  if (part === "pod") world.server("hub", { pod: { image: "bad" } });
  world.share("a", { storage, serverRef: { name: "hub" } });
  await world.run();
  expect(world.get("pods", "a-smb-0").metadata.uid).toBe(uid);
  expect(world.reason("a")).toBe(part === "pod" ? "ImagePullFailed" : "ObjectRefused");
  world.refuses = () => false;
  world.server("hub", {});
  await world.run(10);
  expect(JSON.parse(world.config("hub")).shares).toHaveLength(1);
});

test("a share moves to an SmbServer of its own name only once that one's pod would be admitted", async () => {
  const { world, uid } = await serving();
  world.refuses = (verb, plural) => verb === "create" && plural === "pods";
  world.server("a", {});
  world.share("a", { storage, comment: "new", serverRef: { name: "a" } });
  await world.run(3);
  expect([world.get("pods", "a-smb-0").metadata.uid, world.reason("a")]).toEqual([uid, "PodRefused"]);
  expect(JSON.parse(world.config("a")).shares).toMatchObject([{ comment: "new" }]);
  world.refuses = () => false;
  await world.run(8);
  expect(world.get("statefulsets", "a-smb").metadata.ownerReferences).toMatchObject([{ kind: "SmbServer" }]);
  expect(world.reason("a")).toBe("Serving");
});

test("a sidecar serves on when podVolume is mistyped", async () => {
  const world = await servingInSidecar();
  const before = world.config("a");
  expect(JSON.parse(before).shares).toHaveLength(1);
  world.share("a", { storage: { podVolume: "typo" } });
  await world.run(3);
  expect(world.config("a")).toBe(before);
  expect(world.reason("a")).toBe("PodVolumeNotFound");
});

test("a sidecar that can only read serves on when its share becomes writable, until its pod is recreated", async () => {
  const world = await servingInSidecar({ readOnly: true });
  const before = world.config("a");
  world.share("a", { storage: { podVolume: "data" } });
  await world.run(2);
  expect(world.config("a")).toBe(before);
  expect(world.condition("a").message).toMatch(/served as before.*to only read: recreate the pod/);
  world.remove("pods", "host");
  world.host("next", "a");
  await world.run(4);
  expect([world.reason("a"), JSON.parse(world.config("a")).shares[0].readOnly]).toEqual(["Serving", false]);
});

test("a claimTemplate that conflicts with the mounted claim leaves it served", async () => {
  const { world, uid } = await serving();
  const before = world.config("a");
  world.share("a", { storage: { claimTemplate: { resources: { requests: { storage: "1Gi" } } } } });
  await world.run(3);
  expect([world.get("pods", "a-smb-0").metadata.uid, world.config("a")]).toEqual([uid, before]);
  expect(world.reason("a")).toBe("ObjectConflict");
});

test("a config that is held over keeps every setting, and the domain's keys", async () => {
  const { world } = await serving({ server: { accessBasedShareList: true } });
  const secret = world.get("secrets", "a-smb-config");
  const domain = { realm: "EXAMPLE.COM", kind: "MIT", keytab: "BQI=" };
  const config = { ...JSON.parse(world.config("a")), domain, discovery: { name: "a" }, unforeseen: 1 };
  const key = Object.keys(secret.data).find((it) => it.endsWith(".json"))!;
  world.put("secrets", { ...secret, data: { ...secret.data, [key]: btoa(JSON.stringify(config)) } });
  world.share("a", { storage, comment: "new", serverRef: { name: "absent" } });
  await world.run(2);
  expect(JSON.parse(world.config("a"))).toEqual({ ...config, shares: [{ ...config.shares[0], comment: "new" }] });
});

test("the domain's keys stay in the config while the account cannot be stored", async () => {
  const { world } = await serving();
  const secret = world.get("secrets", "a-smb-config");
  const domain = { realm: "EXAMPLE.COM", kind: "ActiveDirectory", keytab: "BQI=" };
  const config = JSON.stringify({ ...JSON.parse(world.config("a")), domain });
  world.put("secrets", { ...secret, data: { ...secret.data, "config.json": btoa(config) } });
  world.refuses = (_verb, _plural, object) => object.metadata.name === "a-smb-domain";
  const joining = (realm: string) => ({ domain: { realm, join: { credentialsSecretRef: { name: "absent" } } } });
  world.share("a", { storage, comment: "new", server: joining("example.com") });
  await world.run(3);
  expect(JSON.parse(world.config("a"))).toMatchObject({ domain, shares: [{ comment: "new" }] });
  expect(world.reason("a", "Joined")).toBe("ObjectRefused");
  world.share("a", { storage, server: joining("other.example") });
  await world.run(1);
  expect(JSON.parse(world.config("a")).domain).not.toHaveProperty("keytab");
});
