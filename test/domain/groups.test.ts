import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../support/fixture.ts";
import { kubesmb, until } from "../support/process.ts";
import { alice as localAlice } from "../support/server.ts";
import { slowCalls } from "../support/slow-calls.ts";
import { connectShare, contexts, Disposition, OplockLevel, statusOf } from "../support/smb2-client.ts";
import { smbclient } from "../support/smbclient.ts";
import { outcome, smb, ticketOf, withTickets } from "./support/clients.ts";
import {
  applyLdif,
  filesKeytab,
  HOST as host,
  member,
  newGroup,
  newUser,
  removal,
  sidOf,
  ticketsFor,
  unique,
  userDn,
  withoutController,
} from "./support/domain.ts";

const keytab = filesKeytab();
const visitOf = async (user: string) => ({ host, tickets: await ticketsFor(user, host) });
const [alice, bob, carol] = await Promise.all(["alice", "bob", "carol"].map(visitOf));
const staff = [{ group: "Staff" }];
const rpc = async (server, command: string) =>
  (await withTickets("rpcclient", server, alice, `--command=${command}`)).output;

test("smbcacls grants a folder to a domain group by name, and it is enforced", async () => {
  // smbcacls dials only port 445 of the name that it is given.
  const share = { domainAccess: staff, users: [localAlice], accessBasedEnumeration: true };
  const server = await serverForOne(member(keytab, { host: "192.0.2.2", port: 445, share }));
  const at = (visit) => ({ ...visit, args: ["--ip-address=192.0.2.2"] });
  const acl = (...args: string[]) => withTickets("smbcacls", server, alice, ...args);
  expect(await outcome(server, at(alice), "mkdir budget")).toBe("OK");
  expect((await acl("budget", "--set", "ACL:EXAMPLE\\Finance:ALLOWED/OI|CI/FULL")).status).toBe("OK");
  expect(await outcome(server, at(alice), "put - budget/plan.txt")).toBe("OK");

  const { output } = await acl("budget/plan.txt");
  expect(output).toMatch(/^OWNER:EXAMPLE\\alice\nGROUP:EXAMPLE\\Domain Users\nACL:EXAMPLE\\Finance:ALLOWED.*FULL$/m);
  expect((await acl("budget", "--numeric")).output).toContain(`ACL:${sidOf("Finance")}:`);
  expect(await outcome(server, at(bob), "get budget/plan.txt -")).toBe("ACCESS_DENIED");
  expect((await smb(server, at(bob), "ls")).output).not.toContain("budget");
  expect((await smb(server, at(alice), "ls")).output).toContain("budget");
  await expect(smbclient(server, "get budget/plan.txt -")).rejects.toThrow("ACCESS_DENIED");
});

test("names and SIDs are looked up both ways, and a local user keeps a SID of their own", async () => {
  const server = await serverForOne(member(keytab, { share: { domainAccess: staff, users: [localAlice] } }));
  const names = await rpc(server, "lookupnames Finance carol@example.test EXAMPLE\\\\alice DC\\\\alice EXAMPLE");
  const [finance, carols, ours, local, domain] = [...names.matchAll(/ (S-1[-\d]+) /g)].map(([, sid]) => sid);
  expect([finance, carols, ours, `${domain}-500`], names).toEqual(
    ["Finance", "carol", "alice", "Administrator"].map(sidOf),
  );
  expect(local).not.toContain(domain);
  expect(await rpc(server, "lookupnames EXAMPLE\\\\nobody")).toContain("NONE_MAPPED");
  expect(await rpc(server, `lookupsids ${sidOf("joiner")} ${sidOf("Staff")}`)).toMatch(
    /EXAMPLE\\joiner \(1\)\n.*EXAMPLE\\Staff \(2\)/,
  );
  expect(await rpc(server, "getusername")).toContain("Account Name: alice, Authority Name: EXAMPLE");
  expect(await rpc(server, "lsaquery")).toContain(`Domain Name: EXAMPLE\nDomain Sid: ${domain}`);
  expect(await rpc(server, "dsroledominfo")).toContain("Machine Role = [3]");
});

test("an unknown group is reported, and counts once it exists; one that is deleted stops counting", async () => {
  const group = unique("late");
  const server = await serverForOne(member(keytab, { share: { domainAccess: [...staff, { group }] } }));
  await server.printed(new RegExp(`has no security group ..${group}`));
  expect(await outcome(server, bob)).toBe("OK");
  applyLdif(newGroup(group, "carol"));
  const visit = await visitOf("carol");
  await until("the group counts", async () => (await outcome(server, visit)) === "OK");
  expect((await server.report()).domain?.unknown).toEqual({});
  applyLdif(removal(userDn(group)));
  await server.restart();
  await until("the group is gone", async () => (await outcome(server, visit)) === "ACCESS_DENIED");
});

test("a member who comes while the groups that were just found are being saved gets in", async () => {
  const server = await serverForOne(member(keytab, { share: { domainAccess: staff }, wrapper: slowCalls(200) }));
  await until("they are found", async () => Object.keys((await server.report()).domain?.sids ?? {}).length > 0);
  expect(await outcome(server, bob)).toBe("OK");
});

test("kubesmb status names a domain user, whom a change elsewhere leaves connected and a removal cuts off", async () => {
  const server = await serverForOne(member(keytab, { share: { domainAccess: staff } }));
  const tree = await connectShare(server, { ticket: await ticketOf("bob", host) });
  onTestFinished(() => tree.client.disconnect());
  expect((await kubesmb(["status", "--pid", `${server.pid}`])).output).toContain("EXAMPLE\\bob");
  await server.reload({ share: { domainAccess: staff, comment: "changed" } });
  expect(await statusOf(tree.create(""))).toBe("SUCCESS");
  await server.reload({ share: { domainAccess: [{ group: "Finance" }] } });
  expect(await statusOf(tree.create(""))).toBe("NETWORK_NAME_DELETED");
});

describe("with every controller down", () => {
  const domainAccess = [{ group: "Staff", access: "ReadOnly" }, { group: "Finance" }];
  const rights = async (server) => {
    const outcomes = [];
    for (const visit of [alice, bob, carol])
      outcomes.push([await outcome(server, visit), await outcome(server, visit, "put - x")]);
    return outcomes;
  };

  test.for([false, true])("a ticket gets the same rights, also after a restart (readOnly: %s)", async (readOnly) => {
    const server = await serverForOne(member(keytab, { share: { domainAccess, readOnly } }));
    const before = await rights(server);
    const finance = sidOf("Finance");
    expect(before).toEqual([
      ["OK", readOnly ? "ACCESS_DENIED" : "OK"],
      ["OK", "ACCESS_DENIED"],
      ["ACCESS_DENIED", "ACCESS_DENIED"],
    ]);
    await withoutController(async () => {
      await server.restart("SIGKILL");
      expect(await rights(server)).toEqual(before);
      expect(await rpc(server, `lookupsids ${finance}`)).toContain("EXAMPLE\\Finance");
      expect(await rpc(server, "lookupnames EXAMPLE\\\\Finance")).toContain(finance);
      await server.printed(/DnsLookupFailed/);
    });
    expect(existsSync(server.path(".kubesmb"))).toBe(!readOnly);
  });

  test("names that another pod has changed on the volume are not believed", async () => {
    const server = await serverForOne(member(keytab, { share: { domainAccess } }));
    expect(await outcome(server, alice)).toBe("OK");
    await server.kill();
    const file = server.path(
      ".kubesmb",
      readdirSync(server.path(".kubesmb")).find((it) => it.startsWith("domain-")),
      "names",
    );
    writeFileSync(file, readFileSync(file, "utf8").replaceAll(sidOf("Finance"), sidOf("carol")));
    await withoutController(async () => {
      await server.start();
      expect(await outcome(server, carol)).toBe("ACCESS_DENIED");
      await server.printed(/none of this server's keys signed it/);
    });
  });

  test("a saved handle waits for its own domain user, and for no local one of that name", async () => {
    const server = await serverForOne(member(keytab, { share: { domainAccess, users: [localAlice] } }));
    const [first, others, again] = [
      await ticketOf("alice", host),
      await ticketOf("bob", host),
      await ticketOf("alice", host),
    ];
    const tree = await connectShare(server, { ticket: first });
    const options = { disposition: Disposition.CREATE, oplock: OplockLevel.BATCH, contexts: [contexts.durable()] };
    const file = await tree.create("kept.txt", options);
    await withoutController(async () => {
      await server.restart();
      const reclaim = async (how: object) => {
        const next = await connectShare(server, how);
        onTestFinished(() => next.client.disconnect());
        return statusOf(
          next.create("kept.txt", { contexts: [contexts.reconnect(file)] }).then((it) => next.write(it, "back")),
        );
      };
      expect([await reclaim({}), await reclaim({ ticket: others })]).toEqual(["ACCESS_DENIED", "ACCESS_DENIED"]);
      expect(await reclaim({ ticket: again })).toBe("SUCCESS");
    });
  });
});

test("a home folder follows its account through a rename, and a new account of the old name gets another", async () => {
  const [name, renamed] = [unique("home"), unique("wed")];
  applyLdif(newUser(name));
  const share = { homeFolders: true, domainAccess: [{ group: "Domain Users" }], users: [localAlice] };
  const server = await serverForOne(member(keytab, { share }));
  expect(await outcome(server, await visitOf(name), "put - first.txt")).toBe("OK");
  expect(await outcome(server, alice, "put - domain.txt")).toBe("OK");
  await smbclient(server, "put - local.txt", { input: "content" });
  const listed = (folder: string) => readdirSync(server.path(folder)).filter((it) => it !== ".kubesmb");
  expect([`example+${name}`, "example+alice", "alice"].map(listed)).toEqual([
    ["first.txt"],
    ["domain.txt"],
    ["local.txt"],
  ]);

  applyLdif(
    [`dn: ${userDn(name)}`, "changetype: modify", "replace: sAMAccountName", `sAMAccountName: ${renamed}`],
    newUser(name).with(0, `dn: ${userDn(`${name}-2`)}`),
  );
  await server.restart();
  expect((await smb(server, await visitOf(name), "ls")).output).not.toContain("first.txt");
  expect((await smb(server, await visitOf(renamed), "ls")).output).toContain("first.txt");
});
