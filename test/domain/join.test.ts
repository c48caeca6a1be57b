import { Resolver } from "node:dns/promises";
import { expect, test } from "vitest";
import { type Account, keytabFor, newAccount, stepsDue, takeStep, type Wish } from "../../domain/membership.ts";
import { serverForOne } from "../support/fixture.ts";
import { asRoot } from "../support/root.ts";
import { outcome } from "./support/clients.ts";
import {
  applyLdif,
  attributeOf,
  computerDn,
  keytabOf,
  member,
  newUser,
  PASSWORD,
  REALM,
  removal,
  sidOf,
  ticketsFor,
  unique,
  userDn,
  withoutController,
} from "./support/domain.ts";

const wish: Wish = { joiner: { username: "EXAMPLE\\joiner", password: PASSWORD }, targets: [], hasKeys: false };
const withoutJoiner = { ...wish, joiner: undefined };
const fresh = (name = unique("join")) => newAccount(REALM, name.toUpperCase());
const hostOf = ({ name }: Account) => `${name}.example.test`.toLowerCase();
const reasonOf = (work: Promise<unknown>) =>
  work.then(
    () => "none",
    (error) => error.reason ?? error,
  );
const visitOf = async (account: Account) => ({
  host: hostOf(account),
  tickets: await ticketsFor("alice", hostOf(account)),
});

test("a joined server logs users in before, during and after a change of its password", async () => {
  const joined = await takeStep("join", fresh(), wish);
  const server = await serverForOne(member(keytabFor(joined), { share: { domainAccess: [{ group: "Staff" }] } }));
  const early = await visitOf(joined);
  expect(await outcome(server, early)).toBe("OK");
  expect(stepsDue(joined, wish)).toEqual([]);
  expect(stepsDue(joined, wish, Date.now() + 31 * 24 * 3600_000)).toEqual(["prepareChange"]);

  const prepared = await takeStep("prepareChange", joined, withoutJoiner);
  expect(stepsDue(prepared, wish)).toEqual([]);
  await server.reload({ keytab: keytabFor(prepared) });
  expect(await outcome(server, await visitOf(joined))).toBe("OK");
  expect(stepsDue(prepared, { ...wish, hasKeys: true })).toEqual(["change"]);

  const changed = await takeStep("change", prepared, withoutJoiner);
  expect(attributeOf(`${joined.name}$`, "msDS-KeyVersionNumber")).toEqual([`${joined.keys[0].version + 1}`]);
  expect(keytabFor(changed)).toEqual(keytabFor(prepared));
  expect([await outcome(server, early), await outcome(server, await visitOf(joined))]).toEqual(["OK", "OK"]);
  expect((await server.report()).domain?.problem).toBeUndefined();
  expect(await reasonOf(takeStep("check", changed, withoutJoiner))).toBe("none");
});

test("a step whose result was lost can be taken again", async () => {
  const account = fresh();
  const joined = await takeStep("join", account, wish);
  expect((await takeStep("join", account, withoutJoiner)).keys).toEqual(joined.keys);
  const prepared = await takeStep("prepareChange", joined, wish);
  await takeStep("change", prepared, wish);
  expect((await takeStep("change", prepared, wish)).password).toBe(prepared.next?.password);
});

test("an account that is not ours is left as it is, even by an administrator's credential", async () => {
  const name = unique("theirs");
  await keytabOf(name);
  const before = attributeOf(`${name}$`, "pwdLastSet");
  const joiner = { username: "Administrator", password: PASSWORD };
  expect(await reasonOf(takeStep("join", fresh(name), { ...wish, joiner }))).toBe("AccountExists");
  expect(attributeOf(`${name}$`, "pwdLastSet")).toEqual(before);
  applyLdif(removal(computerDn(name)));
  expect(await reasonOf(takeStep("join", fresh(name), wish))).toBe("none");
});

test("the right to create computers in one unit is enough", async () => {
  const [user, unit] = [unique("least"), `OU=${unique("Servers")}`];
  applyLdif(newUser(user), [`dn: ${unit},DC=example,DC=test`, "changetype: add", "objectClass: organizationalUnit"]);
  const sddl = `(OA;;CC;bf967a86-0de6-11d0-a285-00aa003049e2;;${sidOf(user)})`;
  const least = { ...wish, joiner: { username: `${user}@example.test`, password: PASSWORD }, organizationalUnit: unit };
  await expect(takeStep("join", fresh(), least)).rejects.toThrow("let the join's user create computers there");
  asRoot("samba-tool", "dsacl", "set", `--objectdn=${unit},DC=example,DC=test`, `--sddl=${sddl}`);
  const joined = await takeStep("join", fresh(), least);
  expect(attributeOf(`${joined.name}$`, "dn")[0]).toContain(unit);
  await takeStep("change", await takeStep("prepareChange", joined, least), least);
});

test("each way that a join fails has its own reason", async () => {
  const join = (change: object, account = fresh()) => reasonOf(takeStep("join", account, { ...wish, ...change }));
  expect(await join({ joiner: { username: "joiner", password: "wrong" } })).toBe("CredentialRefused");
  expect(await join({ joiner: { username: "dave", password: PASSWORD } })).toBe("CredentialRefused");
  expect(await join({ joiner: { username: "carol", password: PASSWORD } })).toBe("JoinRefused");
  expect(await join({ joiner: undefined })).toBe("CredentialMissing");
  expect(await join({ organizationalUnit: "OU=Nowhere,DC=example,DC=test" })).toBe("OrganizationalUnitNotFound");
  expect(await join({}, newAccount("NOWHERE.EXAMPLE.TEST", "FILES"))).toBe("DnsLookupFailed");
  await withoutController(async () => expect(await join({ controllers: ["192.0.2.1"] })).toBe("ControllerUnreachable"));
  const [account, holder] = [fresh(), unique("holder")];
  applyLdif([...newUser(holder), `servicePrincipalName: cifs/${hostOf(account)}`]);
  expect(await join({}, account)).toBe("ServiceNameTaken");
  applyLdif([`dn: ${userDn(holder)}`, "changetype: modify", "delete: servicePrincipalName"]);
  expect([await join({}, account), await join({ controllers: ["192.0.2.1"] })]).toEqual(["none", "none"]);
});

test("a disabled account works again once it is enabled", async () => {
  const joined = await takeStep("join", fresh(), wish);
  const checkWith = (flags: number) => {
    const field = "userAccountControl";
    applyLdif([`dn: ${computerDn(joined.name)}`, "changetype: modify", `replace: ${field}`, `${field}: ${flags}`]);
    return reasonOf(takeStep("check", joined, withoutJoiner));
  };
  expect([await checkWith(4098), await checkWith(4096)]).toEqual(["AccountLost", "none"]);
});

test("an account that may not change its password does so once it is let", async () => {
  const prepared = await takeStep("prepareChange", await takeStep("join", fresh(), wish), wish);
  const changeWith = (rule: "OA" | "OD") => {
    const sddl = `O:DAG:DAD:(${rule};;CR;ab721a53-1e2f-11d0-9819-00aa0040529b;;WD)(A;;RPLCLORC;;;AU)`;
    const field = "nTSecurityDescriptor";
    applyLdif([`dn: ${computerDn(prepared.name)}`, "changetype: modify", `replace: ${field}`, `${field}: ${sddl}`]);
    return reasonOf(takeStep("change", prepared, wish));
  };
  expect([await changeWith("OD"), await changeWith("OA")]).toEqual(["PasswordChangeRefused", "none"]);
});

test("a deleted account is noticed, and made again only with a credential", async () => {
  const joined = await takeStep("join", fresh(), wish);
  applyLdif(removal(attributeOf(`${joined.name}$`, "dn")[0]));
  expect(await reasonOf(takeStep("check", joined, withoutJoiner))).toBe("AccountLost");
  expect(await reasonOf(takeStep("check", await takeStep("check", joined, wish), withoutJoiner))).toBe("none");
});

test("the DNS record follows the server's addresses, and another's record is left alone", async () => {
  const joined = await takeStep("join", fresh(), wish);
  const register = (account: Account, ...targets: string[]) =>
    takeStep("register", account, { ...withoutJoiner, targets });
  await register(joined, "192.0.2.3");
  await register(joined, "192.0.2.4", "2001:db8::4");
  expect(await new Resolver().resolve4(hostOf(joined))).toEqual(["192.0.2.4"]);
  expect(await new Resolver().resolve6(hostOf(joined))).toEqual(["2001:db8::4"]);
  await register(joined, "dc.example.test");
  expect(await new Resolver().resolveCname(hostOf(joined))).toEqual(["dc.example.test"]);

  const late = await takeStep("join", fresh(), wish);
  asRoot(
    "samba-tool",
    "dns",
    "add",
    "192.0.2.1",
    "example.test",
    late.name,
    "A",
    "192.0.2.2",
    `-UAdministrator%${PASSWORD}`,
  );
  expect(await reasonOf(register(late, "192.0.2.3"))).toBe("DnsRecordRefused");
  expect(await reasonOf(register(late, "192.0.2.2"))).toBe("none");
  applyLdif(removal(`DC=${late.name},DC=example.test,CN=MicrosoftDNS,DC=DomainDnsZones,DC=example,DC=test`));
  expect(await reasonOf(register(late, "192.0.2.3"))).toBe("none");
});
