/** The cures that lie in a manifest or a Secret. Each is named for share "b", which has an older share beside it. */
import { expect, test } from "vitest";
import { NEWER_FIELDS } from "../../../crds/index.ts";
import { encodeKeytab } from "../../../crds/keytab.ts";
import { World } from "./world.ts";

interface Manifests {
  server?: object;
  share?: object;
  /** The data of the Secret "s". */
  secret?: Record<string, string | Buffer>;
  /** What is changed in the generated Secret. */
  generated?: Record<string, string | undefined>;
}

const user = (name: string, key = "key", more = {}) => ({ name, passwordSecretRef: { name: "s", key }, ...more });
const users = (...list: object[]): Manifests => ({ share: { users: list } });
const bob = (secret: Manifests["secret"]): Manifests => ({ ...users(user("bob")), secret });
const inGroups = (...groups: string[]) => users(user("bob", "key", { groups }));
const keytabOf = (realm: string) =>
  encodeKeytab([{ name: "cifs/files", realm, version: 1, type: 18, key: Buffer.alloc(32) }]);
const inDomain = (realm: string, keytab: string | Buffer): Manifests => ({
  server: { domain: { realm, keytabSecretRef: { name: "s" } } },
  share: { domainAccess: [{ group: "Staff" }] },
  secret: { keytab },
});
const ours = keytabOf("OURS.INVALID");
const encrypted = (guest: string): Manifests => ({ share: { guest, encryption: "Required" } });

function apply(world: World, { server = {}, share, secret = { key: "password" }, generated }: Manifests) {
  const encoded = (data: object) =>
    Object.fromEntries(Object.entries(data).map(([key, it]) => [key, it && Buffer.from(it).toString("base64")]));
  const member = (subPath: string) => ({ storage: { claimName: "data", subPath }, serverRef: { name: "hub" } });
  const older = ["alice", "user77385"].map((name) => ({ name, passwordSecretRef: { name: "older" } }));
  world.put("secrets", { metadata: { name: "older" }, data: encoded({ password: "older" }) });
  world.put("secrets", { metadata: { name: "s" }, data: encoded(secret) });
  world.server("hub", server);
  world.share("a", { ...member("a"), users: older });
  world.share("b", { ...member("b"), ...share });
  const live = generated && world.get("secrets", "b-credentials");
  if (live) world.put("secrets", { ...live, data: { ...live.data, ...encoded(generated) } });
}

test.for<[string, Manifests, Manifests]>([
  ["correct spec.serverRef.name", { share: { serverRef: { name: "typo" } } }, {}],
  ["set another spec.shareName", { share: { shareName: "A" } }, { share: { shareName: "other" } }],
  ["or name another key", users(user("bob", "typo")), users(user("bob"))],
  ["store it again as UTF-8", bob({ key: Buffer.from("é", "latin1") }), bob({ key: "é" })],
  ["remove the user and set spec.guest", bob({ key: "" }), { share: { users: [], guest: "ReadOnly" } }],
  ["is not a valid user name: change it", { generated: { username: "a/b" } }, { generated: { username: "b" } }],
  ['"password": add it$', { generated: { password: undefined } }, { generated: { password: "new" } }],
  ["is empty: give it a value$", { generated: { password: "" } }, { generated: { password: "new" } }],
  ["another password.*or another user name", users(user("alice")), users(user("alicia"))],
  ["same SID.*use another user name", users(user("user146193")), users(user("bob"))],
  ["same SID.*use another name", inGroups("g6319", "g63380"), inGroups("g6319", "staff")],
  [
    "set domain in the server's spec",
    { share: { domainAccess: [{ group: "Staff" }] } },
    inDomain("OURS.INVALID", ours),
  ],
  ["store the file as it is", inDomain("OURS.INVALID", ours.toString("base64")), inDomain("OURS.INVALID", ours)],
  ["correct domain.realm", inDomain("TYPO.INVALID", ours), inDomain("OURS.INVALID", ours)],
  ["or the keytab", inDomain("OURS.INVALID", keytabOf("THEIRS.INVALID")), inDomain("OURS.INVALID", ours)],
])("%s", async ([advice, fault, cure]) => {
  const world = await World.create();
  world.claim("data");
  world.reports = () => ({ fields: NEWER_FIELDS, domain: { pending: false, sids: {}, unknown: {} } });
  for (const manifests of fault.generated ? [{}, fault] : [fault]) {
    apply(world, manifests);
    await world.run(3);
  }
  expect(world.condition("b")).toMatchObject({ status: "False", message: expect.stringMatching(advice) });
  apply(world, cure);
  await world.run(5);
  expect(world.condition("b")).toMatchObject({ status: "True" });
});

test("no guests, for a share that must be encrypted", async () => {
  const world = await World.create();
  world.claim("data");
  apply(world, encrypted("ReadOnly"));
  await world.run(4);
  expect(world.condition("b", "ClientsCompatible").message).toContain("or spec.guest to None");
  apply(world, encrypted("None"));
  await world.run(3);
  expect([world.reason("b"), world.condition("b", "ClientsCompatible")]).toEqual(["Serving", undefined]);
});
