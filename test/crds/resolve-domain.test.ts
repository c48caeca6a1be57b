import { expect, test } from "vitest";
import { fromConfigFile, toConfigFile } from "../../crds/config-file.ts";
import { API_VERSION, resolveServer, secretNamesOf, serverSpecSchema, smbShareSchema } from "../../crds/index.ts";
import { decodeKeytab, encodeKeytab } from "../../crds/keytab.ts";

const entry = {
  name: "cifs/files.example.com",
  realm: "EXAMPLE.COM",
  version: 300,
  type: 18,
  key: Buffer.alloc(32, 1),
};
const share = (spec, name = "team") =>
  smbShareSchema.parse({
    apiVersion: API_VERSION,
    kind: "SmbShare",
    metadata: { name },
    spec: { storage: { claimName: "a" }, ...spec },
  });

function resolve(
  keytab: Buffer | undefined,
  realm: string | undefined,
  shares = [share({ domainAccess: [{ group: "Staff" }] })],
) {
  const spec = serverSpecSchema.parse({ domain: realm && { realm, keytabSecretRef: { name: "keys" } } });
  return resolveServer({
    name: "files",
    identity: "",
    spec,
    shares,
    secret: () => keytab && { keytab },
    volumePath: () => "/a",
  });
}

test("a keytab reads back, past the hole of a removed entry, and one that is cut short is none", () => {
  const bytes = encodeKeytab([entry, { ...entry, name: "FILES$" }]);
  for (const length of [0, 1, 3, 40, bytes.length - 1]) expect(decodeKeytab(bytes.subarray(0, length))).toBeUndefined();
  expect(decodeKeytab(bytes)).toEqual([entry, { ...entry, name: "FILES$" }]);
  bytes.writeInt32BE(-bytes.readInt32BE(2), 2);
  expect(decodeKeytab(bytes)).toEqual([{ ...entry, name: "FILES$" }]);
});

test("the server gets only its own realm's keys, in whatever case the realm was written", () => {
  const { config, domainProblem } = resolve(encodeKeytab([{ ...entry, realm: "OTHER.COM" }, entry]), "example.com");
  expect(domainProblem).toBeUndefined();
  expect(config.domain).toMatchObject({ realm: "EXAMPLE.COM", keytab: encodeKeytab([entry]).toString("base64") });
});

test.for([
  [undefined, "SecretNotFound", "does not exist"],
  [Buffer.from(encodeKeytab([entry]).toString("base64")), "KeytabInvalid", "is not a keytab"],
  [encodeKeytab([{ ...entry, realm: "OTHER.COM" }]), "KeytabInvalid", "only of OTHER.COM"],
])("a keytab that cannot be used is explained, and the share is still served: %#", ([keytab, reason, words]) => {
  const { config, domainProblem } = resolve(keytab as Buffer, "EXAMPLE.COM");
  expect(domainProblem).toMatchObject({ reason, message: expect.stringContaining(words as string) });
  expect([config.domain?.keytab, config.shares.length]).toEqual([undefined, 1]);
});

test("domainAccess generates no user, and needs a domain", () => {
  expect(secretNamesOf(share({ domainAccess: [] }))).toEqual([]);
  const { config, problems } = resolve(undefined, undefined);
  expect([config.users, problems.get("team")?.map(({ reason }) => reason)]).toEqual([[], ["NoDomain"]]);
});

test("a server that does not know homeFolders is not given those shares", () => {
  const { config } = resolve(undefined, undefined, [
    share({ users: [] }),
    share({ users: [], homeFolders: true }, "homes"),
  ]);
  expect(toConfigFile(config).shares.map(({ name }) => name)).toEqual(["team"]);
  expect(fromConfigFile(toConfigFile(config))).toEqual(config);
});
