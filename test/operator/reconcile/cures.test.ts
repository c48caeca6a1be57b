/** The cures that a status names and that the operator alone decides. Those that need a kubelet are in test/e2e. */
import { expect, test, vi } from "vitest";
import { CRASHED, NO_IMAGE, RUNNING, serving, servingInSidecar, storage, World } from "./world.ts";

// No controller is asked: a join's steps never end.
vi.mock("../../../domain/membership.ts", async (real) => ({
  ...(await real()),
  takeStep: () => new Promise(() => {}),
}));

const shared = { claimName: "shared" };
const claimTemplate = { resources: { requests: { storage: "1Gi" } } };
const OUT_OF_MEMORY = {
  ...CRASHED,
  containerStatuses: [{ name: "kubesmb", lastState: { terminated: { exitCode: 137, reason: "OOMKilled" } } }],
};

async function says(world: World, text: string, type?: string) {
  await world.run(4);
  expect(world.condition("a", type).message).toContain(text);
}

async function isCured(world: World, name = "a", type?: string) {
  await world.run(9);
  expect(world.condition(name, type)).toMatchObject({ status: "True" });
}

/** A world with a claim of each kind, whose pods take part in failover on the shared one. */
async function withClaims(installation?: object) {
  const world = await World.create(installation);
  world.claim("a-data");
  world.claim("shared", "ReadWriteMany");
  world.reports = (pod) => {
    const seesServer = pod.spec.volumes.some((it) => it.persistentVolumeClaim?.claimName === "shared");
    const isChosen = JSON.parse(world.config("a")).failover?.pod === pod.metadata.uid;
    return { ownership: { role: isChosen ? "active" : "standby", seesVolume: true, seesServer, silent: [] } };
  };
  return world;
}

test.for([
  ["services", "a-smb", "choose another name"],
  ["persistentvolumeclaims", "a-data", "give the share another name"],
])("another name, for a conflict among %s", async ([plural, name, cure]) => {
  const world = await World.create();
  world.put(plural, { metadata: { name } });
  world.share("a", { storage: { claimTemplate } });
  await says(world, cure);
  world.remove("smbshares", "a");
  world.share("b", { storage: { claimTemplate } });
  await isCured(world, "b");
});

test("deletion, for a StatefulSet that is not ours", async () => {
  const world = await World.create();
  world.put("statefulsets", { metadata: { name: "a-smb" }, spec: { replicas: 0, template: { metadata: {} } } });
  world.share("a", { storage: { claimTemplate } });
  await says(world, "was not made by kubesmb: delete it");
  world.remove("statefulsets", "a-smb");
  await isCured(world);
});

test("another name, and never deletion, for what an SmbServer of the share's name is using", async () => {
  const world = await World.create();
  world.server("a", {});
  await world.run(3);
  world.share("a", { storage: { claimTemplate } });
  await says(world, 'belongs to SmbServer "a": choose another name');
  world.remove("smbshares", "a");
  world.share("b", { storage: { claimTemplate } });
  await isCured(world, "b");
});

test.for(["undo the change", "delete the Service"])("%s, for a field that Kubernetes has fixed", async (cure) => {
  const at = (clusterIP: string) => ({ storage, server: { service: { clusterIP } } });
  const { world } = await serving(at("192.0.2.10"));
  world.refuses = (_, plural, { spec }) =>
    plural === "services" &&
    (world.get(plural, "a-smb") ?? { spec }).spec.clusterIP !== spec.clusterIP &&
    "spec.clusterIPs[0]: may not change once set";
  world.share("a", at("192.0.2.11"));
  await says(world, cure);
  if (cure.startsWith("undo")) world.share("a", at("192.0.2.10"));
  else world.remove("services", "a-smb");
  await isCured(world);
});

test("no pod.image, where the installation forbids one", async () => {
  const world = await World.create({ forbidCustomImages: true });
  world.share("a", { storage: { claimTemplate }, server: { pod: { image: "mine" } } });
  await says(world, "remove spec.server.pod.image");
  world.share("a", { storage: { claimTemplate } });
  await isCured(world);
});

test.for([
  ["set its spec.readOnly", "ReadWriteMany", false, { readOnly: true }],
  ["set replicas to 1", "ReadWriteMany", false, { replicas: 1 }],
  ["ReadOnlyMany claim", "ReadWriteOnce", true, { claimName: "many" }],
] as const)("%s, for a server that cannot have its replicas", async ([cure, mode, readOnly, change]) => {
  const world = await World.create();
  world.claim("a-data", mode);
  world.claim("many", "ReadOnlyMany");
  const apply = ({ replicas = 2, claimName = "a-data", ...spec }) => {
    world.server("hub", { replicas });
    world.share("a", { storage: { claimName }, serverRef: { name: "hub" }, readOnly, ...spec });
  };
  const ofServer = () => world.get("smbservers", "hub").status.conditions[0];
  apply({});
  await world.run(4);
  expect(ofServer().message).toContain(cure);
  apply(change);
  await isCured(world);
  expect(ofServer()).toMatchObject({ type: "Ready", status: "True" });
});

const podVolume = { podVolume: "data" };

test("the label, for a sidecar that no pod asks for", async () => {
  const world = await World.create();
  world.share("a", { storage: podVolume });
  await says(world, "no pod has the label kubesmb.io/share: a. Add it");
  world.host("host", "a");
  await isCured(world);
});

test("the right podVolume, for one that is mistyped", async () => {
  const world = await servingInSidecar();
  world.share("a", { storage: { podVolume: "typo" } });
  await says(world, "correct spec.storage.podVolume");
  world.share("a", { storage: podVolume });
  await isCured(world);
});

test("a template that is admitted, for a workload that a policy refuses", async () => {
  const world = await World.create();
  const template = { metadata: { labels: { "kubesmb.io/share": "a" } } };
  world.put("replicasets", { metadata: { name: "app", uid: "app" }, spec: { replicas: 1, template } });
  const involvedObject = { kind: "ReplicaSet", name: "app", uid: "app" };
  world.put("events", { metadata: { name: "e" }, involvedObject, message: "violates PodSecurity" });
  world.share("a", { storage: podVolume });
  await says(world, "correct its template");
  world.host("host", "a", { ownerReferences: [{ uid: "app", controller: true }] });
  await isCured(world);
  expect(world.condition("a", "HostsAdmitted")).toBeUndefined();
});

test.for([
  ["spec.server.pod.imagePullSecrets", NO_IMAGE, { imagePullSecrets: [{ name: "registry" }] }],
  ["raise spec.server.pod.resources.limits.memory", OUT_OF_MEMORY, { resources: { limits: { memory: "2Gi" } } }],
] as const)("%s and a new pod, for a sidecar that does not run", async ([cure, status, pod]) => {
  const world = await World.create();
  world.start = ({ spec }) =>
    spec.imagePullSecrets?.length || spec.initContainers[0].resources.limits.memory === "2Gi" ? RUNNING : status;
  world.share("a", { storage: podVolume });
  world.host("host", "a");
  await says(world, `${cure}, and recreate the pod`);
  world.share("a", { storage: podVolume, server: { pod } });
  await says(world, "recreate the pod");
  world.remove("pods", "host");
  world.host("next", "a");
  await isCured(world);
});

test.for([
  ["use a ReadWriteMany claim", "ReadWriteOnce"],
  ["use storage that every node really shares", "ReadWriteMany"],
])("%s, for a standby", async ([cure, mode]) => {
  const world = await withClaims();
  world.claim("a-data", mode);
  world.share("a", { storage, server: { failover: "Standby" } });
  await says(world, cure, "StandbyReady");
  world.share("a", { storage: shared, server: { failover: "Standby" } });
  await isCured(world, "a", "StandbyReady");
});

test("a way in for the operator, for a standby that does not answer", async () => {
  const world = await withClaims();
  const { reports } = world;
  world.reports = (pod) => {
    if (pod.metadata.name === "a-smb-1") throw new Error("timed out");
    return reports(pod);
  };
  world.share("a", { storage: shared, server: { failover: "Standby" } });
  await says(world, "let the operator in", "StandbyReady");
  world.reports = reports;
  await isCured(world, "a", "StandbyReady");
});

test("a newer image, for one that takes no part in failover", async () => {
  const world = await withClaims();
  const lastState = { terminated: { exitCode: 1, message: "error: unknown option '--pod-uid'" } };
  const ended = { ...CRASHED, containerStatuses: [{ name: "kubesmb", lastState }] };
  world.start = ({ spec: { containers } }) =>
    containers[0].image === "old" && containers[0].args.includes("--pod-uid") ? ended : RUNNING;
  world.share("a", { storage: shared, server: { failover: "Standby", pod: { image: "old" } } });
  await says(world, "use a newer one", "StandbyReady");
  world.share("a", { storage: shared, server: { failover: "Standby", pod: { image: "new" } } });
  await isCured(world, "a", "StandbyReady");
});

test("no pod.image, for a server that does not know a field", async () => {
  const world = await withClaims();
  world.reports = (pod) => ({ fields: pod.spec.containers[0].image === "old" ? [] : ["homeFolders"] });
  world.share("a", { storage, homeFolders: true, server: { pod: { image: "old" } } });
  await says(world, "remove any older pod.image");
  world.share("a", { storage, homeFolders: true });
  await isCured(world);
});

test("a new pod, for a server that would ignore the previous password in a generated Secret", async () => {
  const { world, uid } = await serving();
  world.reports = (pod) => ({ fields: pod.metadata.uid === uid ? [] : ["previousPassword"] });
  const secret = world.get("secrets", "a-credentials");
  world.put("secrets", { ...secret, data: { ...secret.data, previousPassword: btoa("old") } });
  await says(world, "does not know previousPassword: delete the pod");
  world.remove("pods", "a-smb-0");
  await isCured(world);
});

test.for(["set spec.readOnly", "replicas to 1"])("%s, for a share that has become writable", async (cure) => {
  const world = await withClaims();
  const member = { storage: shared, serverRef: { name: "hub" } };
  world.reports = () => ({});
  world.server("hub", { replicas: 2 });
  world.share("a", { ...member, readOnly: true });
  await world.run(4);
  world.share("a", member);
  await says(world, cure);
  const readOnly = cure.includes("readOnly");
  if (readOnly) world.share("a", { ...member, readOnly });
  else world.server("hub", { replicas: 1 });
  await isCured(world);
  expect(JSON.parse(world.config("hub")).shares[0].readOnly).toBe(readOnly);
});

test("the node's return, for a node that is lost", async () => {
  const { world } = await serving();
  const nodeIs = (status: string) =>
    world.put("nodes", { metadata: { name: "node" }, status: { conditions: [{ type: "Ready", status }] } });
  nodeIs("Unknown");
  await says(world, "bring it back");
  nodeIs("True");
  await isCured(world);
});

test("readOnly, for a folder that its mode lets the server write to, and something else does not", async () => {
  const { world } = await serving();
  const problem = { reason: "VolumeNotWritable", message: "", uid: 1000, gid: 1000, mode: 0o40755 };
  world.reports = () => (JSON.parse(world.config("a")).shares[0].readOnly ? {} : { shares: [{ name: "a", problem }] });
  await says(world, "something else forbids it. To only read it, set spec.readOnly");
  world.share("a", { storage, readOnly: true });
  await isCured(world);
});

test("a computer's name, for a server whose own is too long; and a backup, for an account that is damaged", async () => {
  const world = await withClaims();
  const joining = (computerName?: string) => ({
    domain: { realm: "example.invalid", join: { credentialsSecretRef: { name: "absent" }, computerName } },
  });
  const name = "a-name-that-is-too-long";
  const joined = async () => {
    await world.reconcile(name);
    await world.reconcile(name);
    return world.get("smbservers", name).status.conditions.find(({ type }) => type === "Joined");
  };
  world.server(name, joining());
  await world.run(2);
  expect((await joined()).message).toContain("set domain.join.computerName");
  world.server(name, joining("short"));
  expect((await joined()).reason).toBe("Joining");
  const backup = world.get("secrets", `${name}-smb-domain`);
  world.put("secrets", { ...backup, data: { "SHORT.EXAMPLE.INVALID": btoa("{") } });
  expect((await joined()).message).toContain("restore it from a backup");
  world.put("secrets", backup);
  expect((await joined()).reason).toBe("Joining");
});

test("a service account that the installation allows, or none", async () => {
  const world = await withClaims({ allowedServiceAccounts: ["files"] });
  world.reports = () => ({});
  const accountIs = async (serviceAccountName?: string) => {
    world.share("a", { storage, server: { pod: { serviceAccountName } } });
    await world.run(7);
    return [world.reason("a"), world.get("pods", "a-smb-0").spec.serviceAccountName];
  };
  expect(await accountIs("admin")).toEqual(["ServiceAccountForbidden", undefined]);
  expect(await accountIs()).toEqual(["Serving", undefined]);
  expect(await accountIs("files")).toEqual(["Serving", "files"]);
});

test("a share that its former server cannot give up names that server, and moves once it can", async () => {
  const world = await withClaims();
  world.reports = () => ({});
  for (const name of ["east", "west"]) world.server(name, {});
  world.share("a", { storage, serverRef: { name: "east" } });
  await world.run(4);
  world.server("east", { replicas: "many" });
  world.remove("statefulsets", "east-smb");
  world.share("a", { storage, serverRef: { name: "west" } });
  await says(world, 'server "east" has yet to give this share up');
  world.server("east", {});
  await isCured(world);
});

test("a higher limit, for a server that ran out of memory", async () => {
  const world = await withClaims();
  world.start = ({ spec }) => (spec.containers[0].resources.limits.memory === "2Gi" ? RUNNING : OUT_OF_MEMORY);
  world.share("a", { storage });
  await says(world, "raise spec.server.pod.resources.limits.memory");
  world.share("a", { storage, server: { pod: { resources: { limits: { memory: "2Gi" } } } } });
  await isCured(world);
});

test("a pull secret, for an image that needs one", async () => {
  const world = await withClaims();
  world.start = ({ spec }) => (spec.imagePullSecrets?.[0].name === "registry" ? RUNNING : NO_IMAGE);
  world.share("a", { storage });
  await says(world, "spec.server.pod.imagePullSecrets");
  world.share("a", { storage, server: { pod: { imagePullSecrets: [{ name: "registry" }] } } });
  await isCured(world);
});
