import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { freePort, start } from "../support/process.ts";
import { outcome, smb } from "./support/clients.ts";
import { filesKeytab, member, must, PASSWORD, scratch, ticketsFor } from "./support/domain.ts";

const [realm, host] = ["PLAIN.TEST", "files.plain.test"];
const [config, keytabFile] = ["krb5.conf", "plain.keytab"].map((name) => join(scratch, name));
const env = { KRB5_CONFIG: config, KRB5_KDC_PROFILE: config };
const address = `127.0.0.1:${await freePort()}`;
writeFileSync(
  config,
  `[libdefaults]\ndefault_realm = ${realm}\ndns_canonicalize_hostname = false\n[logging]\nkdc = STDERR\n[realms]\n${realm} = {
  kdc = ${address}\nkdc_listen = ${address}\nkdc_tcp_listen = ${address}
  database_name = ${scratch}/principals\nkey_stash_file = ${scratch}/stash\n}\n`,
);
await must("/usr/sbin/kdb5_util", ["create", "-s", "-P", PASSWORD], { env });
const users = ["alice", "Alice", "bob", "alice/admin"].map((name) => `addprinc -pw ${PASSWORD} ${name}`);
const input = [...users, `addprinc -randkey cifs/${host}`, `ktadd -k ${keytabFile} cifs/${host}`, ""].join("\n");
await must("/usr/sbin/kadmin.local", [], { env, input });
const kdc = start("/usr/sbin/krb5kdc", ["-n"], { env });
await kdc.printed(/commencing operation/);
afterAll(() => kdc.stop());

const visitOf = async (user: string) => ({ host, env, tickets: await ticketsFor(user, host, [], env) });
const serve = (share: object, domain = {}) =>
  serverForOne(
    member(readFileSync(keytabFile), {
      share,
      server: { domain: { realm, keytabSecretRef: { name: "keytab" }, ...domain } },
    }),
  );

test("a plain realm's users get in by their exact name, and a group is reported", async () => {
  const server = await serve({
    domainAccess: [{ user: "alice" }, { user: `bob@${realm}`, access: "ReadOnly" }, { group: "Staff" }],
  });
  const outcomes = [];
  for (const user of ["alice", "bob", "Alice", "alice/admin"]) {
    const visit = await visitOf(user);
    outcomes.push([await outcome(server, visit), await outcome(server, visit, "put - x")].join());
  }
  expect(outcomes).toEqual(["OK,OK", "OK,ACCESS_DENIED", "ACCESS_DENIED,ACCESS_DENIED", "ACCESS_DENIED,ACCESS_DENIED"]);
  await server.printed(/the group ..Staff/);
});

test("names that differ only in case, or by an instance, have home folders of their own", async () => {
  const server = await serve({ homeFolders: true, domainAccess: [{ group: "Authenticated Users" }] });
  for (const user of ["alice", "Alice", "alice/admin"]) {
    const { status, output } = await smb(server, await visitOf(user), "ls; put - mine.txt");
    expect([status, /^ {2}mine\.txt/m.test(output)]).toEqual(["OK", false]);
  }
  expect((await server.report()).domain?.problem).toBeUndefined();
});

test("a server that is told to expect Active Directory refuses them", async () => {
  const server = await serve({ domainAccess: [{ user: "alice" }] }, { kind: "ActiveDirectory" });
  expect(await outcome(server, await visitOf("alice"))).toBe("LOGON_FAILURE");
});

test("a server of another realm refuses a ticket of this one", async () => {
  const server = await serverForOne(member(filesKeytab(), { share: { domainAccess: [{ group: "Everyone" }] } }));
  expect(await outcome(server, await visitOf("alice"))).toBe("LOGON_FAILURE");
  expect(await server.metric("kubesmb_auth_failures_total", { reason: "wrong_service" })).toBe(1);
});
