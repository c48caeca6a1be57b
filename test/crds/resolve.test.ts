import { expect, test } from "vitest";
import { ntHash } from "../../crds/credentials.ts";
import { API_VERSION, resolveServer, secretNamesOf, smbShareSchema } from "../../crds/index.ts";

const PASSWORD_HASH = "a4f49c406510bdcab6824ee7c30fd852"; // "Password", from MS-NLMP 4.2.2.1.2

function share(name, spec = {}, creationTimestamp?) {
  return smbShareSchema.parse({
    apiVersion: API_VERSION,
    kind: "SmbShare",
    metadata: { name, creationTimestamp },
    spec: { storage: { claimName: name }, users: [], ...spec },
  });
}

const user = (name, key = name, secret = "passwords") => ({ name, passwordSecretRef: { name: secret, key } });

function resolve(shares, secrets = {}, volumePath = (it) => `/volumes/${it.metadata.name}`) {
  const secret = (name) =>
    secrets[name] && Object.fromEntries(Object.entries(secrets[name]).map(([key, value]) => [key, Buffer.from(value)]));
  const result = resolveServer({ name: "files", identity: "id", spec: undefined, shares, secret, volumePath });
  const reasons = [...result.problems].map(([name, list]) => [name, list.map(({ reason }) => reason)]);
  return { ...result, reasons: Object.fromEntries(reasons) };
}

test("the smallest share gets safe defaults and its generated user", () => {
  const secrets = { "photos-credentials": { username: "photos", password: "Password" } };
  const { config, reasons } = resolve([share("photos", { users: undefined })], secrets);
  expect(reasons).toEqual({});
  expect(config.protocol).toEqual({
    smb1: false,
    ntlm: true,
    ntlmv1: false,
    signing: "Required",
    multichannel: "Auto",
    timeZone: "UTC",
    codePage: "cp437",
  });
  expect(config.users).toEqual([{ name: "photos", ntHash: PASSWORD_HASH }]);
  expect(config.shares).toEqual([
    {
      name: "photos",
      comment: "",
      volumePath: "/volumes/photos",
      subPath: "",
      readOnly: false,
      browseable: true,
      users: [{ name: "photos", access: "ReadWrite" }],
      guest: "None",
      encryption: "Optional",
      names: { caseSensitive: false, shortNames: true, mapping: "PrivateUse", reserved: "Hide" },
      accessBasedEnumeration: false,
      directorySymlinks: true,
      fileMode: 0o664,
      directoryMode: 0o775,
      continuousAvailability: false,
      clientCaching: true,
    },
  ]);
});

test.for([
  ["Password\n", "Password"],
  ["Password\r\n", "Password"],
  ["\ufeffPassword", "Password"],
  ["Password\n\n", "Password\n"],
  [" Password ", " Password "],
])("the stored password %j means %j", ([stored, meant]) => {
  const { config } = resolve([share("a", { users: [user("alice")] })], { passwords: { alice: stored } });
  expect(config.users[0].ntHash).toBe(ntHash(meant));
});

test("the older share wins a name, whatever its case or place in the list", () => {
  const younger = share("a", { shareName: "DATA" }, "2025-02-01T00:00:00Z");
  const older = share("data", {}, "2025-01-01T00:00:00Z");
  const { served, reasons } = resolve([younger, older, share("other")]);
  expect(served.map((it) => it.metadata.name)).toEqual(["data", "other"]);
  expect(reasons).toEqual({ a: ["ShareNameConflict"] });
});

test("a share whose volume is not mounted yet is left out, and keeps its name", () => {
  const shares = [share("a", { users: [user("alice")] }), share("b", { shareName: "a" })];
  const { config, reasons } = resolve(shares, { passwords: { alice: "x" } }, () => undefined);
  expect([config.shares, config.users]).toEqual([[], []]);
  expect(reasons).toEqual({ b: ["ShareNameConflict"] });
});

test("a user with one password has one account across shares", () => {
  const shares = [share("a", { users: [user("alice")] }), share("b", { users: [user("ALICE", "alice")] })];
  const { config, reasons } = resolve(shares, { passwords: { alice: "Password" } });
  expect(reasons).toEqual({});
  expect(config.users).toEqual([{ name: "alice", ntHash: PASSWORD_HASH }]);
  expect(config.shares[1].users).toEqual([{ name: "alice", access: "ReadWrite" }]);
});

test("a namesake with another password neither takes over an account nor opens the younger share to it", () => {
  const shares = [share("a", { users: [user("alice")] }), share("b", { users: [user("Alice", "bob"), user("bob")] })];
  const { config, reasons } = resolve(shares, { passwords: { alice: "Password", bob: "other" } });
  expect(reasons).toEqual({ b: ["UserConflict"] });
  expect(config.users[0]).toEqual({ name: "alice", ntHash: PASSWORD_HASH });
  expect(config.shares[1].users.map(({ name }) => name)).toEqual(["bob"]);
});

test("of two names that would have one SID, the younger is left out", () => {
  const shares = [
    share("a", { users: [user("user77385", "key")] }),
    share("b", { users: [user("user146193", "key")] }),
  ];
  const { config, problems } = resolve(shares, { passwords: { key: "Password" } });
  expect(config.shares.map(({ users }) => users.map(({ name }) => name))).toEqual([["user77385"], []]);
  expect(problems.get("b")).toMatchObject([
    { reason: "UserConflict", message: expect.stringMatching(/"user146193" would have the same SID.*"user77385"/) },
  ]);
});

test("a user with no usable password is left out, and everyone else is served", () => {
  const users = [
    user("a", "a", "absent"),
    user("constructor"),
    user("empty"),
    user("latin"),
    user("wide"),
    user("bob"),
  ];
  const passwords = { empty: "\n", latin: Buffer.from("é", "latin1"), wide: Buffer.from("ab", "utf16le"), bob: "x" };
  const { config, reasons } = resolve([share("a", { users }), share("b")], { passwords });
  expect(reasons).toEqual({ a: ["SecretNotFound", "SecretKeyNotFound", ...Array(3).fill("SecretInvalid")] });
  expect(config.shares.map((it) => it.users.map(({ name }) => name))).toEqual([["bob"], []]);
});

test("a subPath has one spelling", () => {
  const { config } = resolve([share("a", { storage: { claimName: "a", subPath: "./scans//2025/" } })]);
  expect(config.shares[0].subPath).toBe("scans/2025");
});

test("a previous password is kept beside the current one, whichever of a user's shares names it", () => {
  const rotating = { ...user("alice"), previousPasswordSecretRef: { name: "old" } };
  const shares = [share("a", { users: [user("alice")] }), share("b", { users: [rotating] })];
  const { config, reasons } = resolve(shares, { passwords: { alice: "new" }, old: { password: "Password\n" } });
  expect(reasons).toEqual({});
  expect(config.users).toEqual([{ name: "alice", ntHash: ntHash("new"), previousNtHashes: [PASSWORD_HASH] }]);
  expect(secretNamesOf(shares[1])).toEqual(["passwords", "old"]);
});

test("a previous password that is missing is reported, and the current one goes on working", () => {
  const users = [{ ...user("alice"), previousPasswordSecretRef: { name: "old" } }];
  const { config, reasons } = resolve([share("a", { users })], { passwords: { alice: "Password" } });
  expect(reasons).toEqual({ a: ["SecretNotFound"] });
  expect(config.users).toEqual([{ name: "alice", ntHash: PASSWORD_HASH }]);
});

test.for([
  ["Password", [PASSWORD_HASH]],
  ["", undefined],
])("a generated Secret may hold the previousPassword %j", ([previousPassword, hashes]) => {
  const secrets = { "a-credentials": { username: "a", password: "new", previousPassword } };
  const { config, reasons } = resolve([share("a", { users: undefined })], secrets);
  expect([reasons, config.users[0].previousNtHashes]).toEqual([{}, hashes]);
});
