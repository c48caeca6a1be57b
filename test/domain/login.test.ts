import { copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { decodeKeytab, encodeKeytab } from "../../crds/keytab.ts";
import { decodeClientToken, encodeResponse } from "../../server/auth/spnego.ts";
import { Status } from "../../server/wire/status.ts";
import { serverForAll, serverForOne } from "../support/fixture.ts";
import { kernelClient } from "../support/kernel-client.ts";
import { run, until } from "../support/process.ts";
import { alice as localAlice } from "../support/server.ts";
import { connectShare, requests, Smb2Client, statusOf } from "../support/smb2-client.ts";
import { trySmbclient } from "../support/smbclient.ts";
import { mechanismList, offer, Oid } from "../support/spnego.ts";
import { beginLogin, outcome, smb, ticketOf } from "./support/clients.ts";
import {
  applyLdif,
  computerDn,
  filesKeytab,
  HOST as host,
  keytabOf,
  member,
  newGroup,
  newUser,
  PASSWORD,
  REALM,
  scratch,
  sidOf,
  ticketsFor,
  unique,
  userDn,
} from "./support/domain.ts";

const keytab = filesKeytab();
const domainAccess = [
  { group: "Staff", access: "ReadOnly" },
  { group: "EXAMPLE\\Finance", access: "ReadWrite" },
];
const server = serverForAll(
  member(keytab, {
    server: { protocol: { smb1: true }, log: { audit: true } },
    shares: { team: { domainAccess }, staff: { domainAccess: [{ group: "Staff" }] } },
  }),
);
const visitOf = async (user: string, flags?: string[]) => ({ host, tickets: await ticketsFor(user, host, flags) });
const [alice, bob, carol] = await Promise.all(["alice", "bob", "carol"].map((user) => visitOf(user)));

/** What `attempt` gives, once the server has counted a failure for that reason. */
async function failing(reason: string, attempt: () => Promise<unknown>, at = server) {
  const count = async () => (await at.metric("kubesmb_auth_failures_total", { reason })) ?? 0;
  const before = await count();
  const result = await attempt();
  expect(await count(), at.output).toBeGreaterThan(before);
  return result;
}

async function logInWith(ticket: Awaited<ReturnType<typeof ticketOf>>) {
  return statusOf(connectShare(server, { ticket }).then((tree) => tree.client.disconnect()));
}

describe("who gets in", () => {
  test("a member of a nested group writes, and the log names them", async () => {
    expect(await outcome(server, { ...alice, share: "staff" }, "put - nested.txt")).toBe("OK");
    expect(readFileSync(server.path("nested.txt"), "utf8")).toBe("content");
    await server.printed(/"user":"EXAMPLE\\\\alice".*nested\.txt/);
  });

  test("the highest access that matches counts, and a read-only member cannot write", async () => {
    expect(await outcome(server, alice, "put - highest.txt")).toBe("OK");
    expect(await outcome(server, bob, "get highest.txt -")).toBe("OK");
    expect(await outcome(server, bob, "put - bobs.txt")).toBe("ACCESS_DENIED");
    expect(existsSync(server.path("bobs.txt"))).toBe(false);
  });

  test("an outsider is refused, and a disabled user gets no ticket and no way round it", async () => {
    expect(await outcome(server, carol)).toBe("ACCESS_DENIED");
    const args = [
      `//${host}/team`,
      "-I",
      "127.0.0.1",
      "-p",
      `${server.port}`,
      "-U",
      `EXAMPLE\\dave%${PASSWORD}`,
      "-c",
      "ls",
    ];
    const { code, output } = await run("smbclient", args);
    expect([code, output]).toEqual([1, expect.stringMatching(/NT_STATUS_(ACCOUNT_|LOGON_FAILURE)/)]);
  });

  test("users and groups can be written in each form", async () => {
    const forms = ["carol", "example\\CAROL", "carol@example.test", sidOf("carol")].map((user) => ({ user }));
    const groups = [
      "Domain Users",
      "domain users@EXAMPLE.TEST",
      sidOf("carol").replace(/\d+$/, "513"),
      "Authenticated Users",
    ];
    const entries = [...forms, ...groups.map((group) => ({ group })), { user: "OTHER\\carol" }, { group: "carol" }];
    const shares = Object.fromEntries(entries.map((entry, index) => [`s${index}`, { domainAccess: [entry] }]));
    const own = await serverForOne(member(keytab, { shares }));
    const outcomes = [];
    for (const share of Object.keys(shares)) outcomes.push(await outcome(own, { ...carol, share }));
    expect(outcomes).toEqual([...Array(8).fill("OK"), "ACCESS_DENIED", "ACCESS_DENIED"]);
    expect(await outcome(own, { ...bob, share: "s0" })).toBe("ACCESS_DENIED");
    await own.printed(/"carol\\" is a user/);
  });

  test("a user in 1,000 groups logs in, and the last of them counts", async () => {
    const user = unique("many");
    const groups = Array.from({ length: 1000 }, (_, index) => `${user}-${index}`);
    applyLdif(newUser(user), ...groups.map((group) => newGroup(group, user)));
    const share = { domainAccess: [{ group: groups.at(-1) }] };
    const own = await serverForOne(member(keytab, { server: { protocol: { smb1: true } }, share }));
    const visit = await visitOf(user);
    expect(await outcome(own, visit, "put - many.txt")).toBe("OK");
    expect(await outcome(own, { ...visit, args: ["-mNT1", "--option=client min protocol=NT1"] })).toBe("OK");
  });

  test("Linux's client mounts with sec=krb5, and each user gets their own rights", async () => {
    const leaver = unique("leaver");
    applyLdif(newUser(leaver), [
      `dn: ${userDn("Staff")}`,
      "changetype: modify",
      "add: member",
      `member: ${userDn(leaver)}`,
    ]);
    const folder = join(scratch, "kernel");
    mkdirSync(folder);
    for (const [uid, { tickets }] of [alice, bob, carol].entries())
      copyFileSync(tickets, join(folder, `krb5cc_${uid}`));
    // A user who is disabled after logging in to the desktop has a cache, and gets no ticket for the server.
    const env = { KRB5CCNAME: join(folder, "krb5cc_3") };
    await run("kinit", [leaver], { env, input: `${PASSWORD}\n` });
    applyLdif([
      `dn: ${userDn(leaver)}`,
      "changetype: modify",
      "replace: userAccountControl",
      "userAccountControl: 514",
    ]);
    expect((await run("kinit", [leaver], { env, input: `${PASSWORD}\n` })).output).toMatch(/revoked/);

    const script = `echo sealed > kernel.txt; mkdir /other
      as() { mount -t cifs //${host}/team /other -o ip=10.0.2.100,nosharesock,sec=krb5,cruid=$1,$2; }
      for options in vers=1.0,sec=krb5i vers=2.0 vers=2.1 vers=3.0,seal vers=3.1.1; do
        as 1 $options; echo "$options $(cat /other/kernel.txt)"
        touch /other/bobs-kernel.txt 2>/dev/null || echo "read-only"; umount /other
      done
      as 2 vers=3.1.1 2>/dev/null || echo "outsider refused"
      as 3 vers=3.1.1 2>/dev/null || echo "disabled refused"`;
    const guest = { KERNEL_CLIENT_HOST: host, KERNEL_CLIENT_TICKETS: folder };
    const output = await kernelClient(server.port, "staff", "sec=krb5,cruid=0,vers=3.1.1,seal", script, guest);
    expect(output.match(/^vers=.* sealed\nread-only$/gm), output).toHaveLength(5);
    expect(output).toContain("outsider refused\ndisabled refused");
  });
});

describe("each dialect", () => {
  const only = (dialect: string) => ["min", "max"].map((end) => `--option=client ${end} protocol=${dialect}`);

  test.for(["NT1", "SMB2_02", "SMB2_10", "SMB3_00", "SMB3_02", "SMB3_11"])("%s signs", async (dialect) => {
    const args = [...only(dialect), "--client-protection=sign"];
    expect(await outcome(server, { ...alice, args }, `put - ${dialect}.txt; ls`)).toBe("OK");
  });

  test.for([
    ["SMB3_00", "AES-128-CCM"],
    ...["AES-128-CCM", "AES-128-GCM", "AES-256-CCM", "AES-256-GCM"].map((cipher) => ["SMB3_11", cipher]),
  ])("%s encrypts with %s", async ([dialect, cipher]) => {
    const args = [
      ...only(dialect),
      "--client-protection=encrypt",
      `--option=client smb3 encryption algorithms=${cipher}`,
    ];
    expect(await outcome(server, { ...alice, args }, `put - ${cipher}.txt; ls`)).toBe("OK");
  });

  test("a second channel binds for the same user, and for no other", async () => {
    const first = await connectShare(server, { ticket: await ticketOf("alice", host) });
    const bind = async (user: string) => {
      const client = await Smb2Client.connect(server, {});
      onTestFinished(() => client.disconnect());
      return statusOf(client.logIn({ user: localAlice, ticket: await ticketOf(user, host), bindTo: first.session }));
    };
    onTestFinished(() => first.client.disconnect());
    expect([await bind("bob"), await bind("alice")]).toEqual(["ACCESS_DENIED", "SUCCESS"]);
  });

  test.for([true, false])(
    "a client that prefers NegoEx must prove its list of mechanisms (honestly: %s)",
    async (honest) => {
      const client = await Smb2Client.connect(server, {});
      onTestFinished(() => client.disconnect());
      const oids = [Oid.NEGOEX, Oid.MICROSOFT_KERBEROS, Oid.KERBEROS];
      const first = await client.send(requests.sessionSetup(offer(oids, Buffer.from("NEGOEXTS"))));
      expect(first.body.toString("hex")).toContain(Oid.MICROSOFT_KERBEROS);
      const next = (parts: object) =>
        client.send({ ...requests.sessionSetup(encodeResponse(1, parts)), sessionId: first.sessionId });
      const login = await beginLogin("alice", host);
      const second = await next({ token: login.token });
      expect(second.status).toBe(Status.MORE_PROCESSING_REQUIRED);
      const { token, mic } = decodeClientToken(second.body.subarray(8));
      const context = await login.complete(token);
      await context.verify(mechanismList(oids), mic);
      const last = await next({ mic: await context.sign(mechanismList(honest ? oids : oids.slice(1))) });
      expect(last.status).toBe(honest ? Status.SUCCESS : Status.LOGON_FAILURE);
    },
  );
});

describe("a ticket is refused if it", () => {
  test("was changed", async () => {
    // In the ticket, and in the authenticator.
    for (const at of [400, -20]) {
      const ticket = await ticketOf("alice", host);
      ticket.token[at < 0 ? ticket.token.length + at : at] ^= 1;
      expect(await failing("bad_ticket", () => logInWith(ticket))).toBe("LOGON_FAILURE");
    }
  });

  test("was used before, also before a restart", async () => {
    const ticket = await ticketOf("alice", host);
    expect(await logInWith(ticket)).toBe("SUCCESS");
    expect(await failing("ticket_replayed", () => logInWith(ticket))).toBe("LOGON_FAILURE");
    await server.restart();
    expect(await failing("ticket_replayed", () => logInWith(ticket))).toBe("LOGON_FAILURE");
  });

  test("is for another computer", async () => {
    const ticket = await ticketOf("alice", "dc.example.test");
    expect(await failing("wrong_service", () => logInWith(ticket))).toBe("LOGON_FAILURE");
    await server.printed(/cifs\/dc\.example\.test/);
  });

  test("lists no groups, even where only the user is named and the keytab has only the service's name", async () => {
    const visit = await visitOf("alice", ["--no-request-pac"]);
    expect(await failing("no_groups", () => outcome(server, visit))).toBe("LOGON_FAILURE");
    const serviceOnly = encodeKeytab(decodeKeytab(keytab).filter(({ name }) => name.includes("/")));
    const own = await serverForOne(member(serviceOnly, { share: { domainAccess: [{ user: "alice" }] } }));
    expect(await failing("no_groups", () => outcome(own, visit), own)).toBe("LOGON_FAILURE");
    expect(await outcome(own, alice)).toBe("OK");
  });

  const ahead = (by: string) => {
    const env = {
      LD_PRELOAD: "/usr/$LIB/faketime/libfaketimeMT.so.1",
      FAKETIME: by,
      FAKETIME_DONT_FAKE_MONOTONIC: "1",
    };
    return serverForOne(member(keytab, { env, share: { domainAccess: [{ user: "alice" }] } }));
  };

  test("has ended, by less than clocks may differ", async () => {
    const own = await ahead("+4m");
    const visit = await visitOf("alice", ["-l", "3m"]);
    expect(await failing("ticket_expired", () => outcome(own, visit), own)).toBe("LOGON_FAILURE");
    expect(await outcome(own, alice)).toBe("OK");
  });

  test("comes from a clock that differs too much, which the server also finds out by itself", async () => {
    const own = await ahead("+10m");
    expect(await failing("clock_skew", () => outcome(own, alice), own)).toBe("LOGON_FAILURE");
    await until("it reports the skew", async () => (await own.report()).domain?.problem?.reason === "ClockSkew");
  });
});

describe("keys", () => {
  test("new ones arrive without a restart, a stale keytab says so, and old ones keep cached tickets working", async () => {
    const computer = unique("keys");
    const name = `${computer}.example.test`;
    const old = await keytabOf(computer);
    const own = await serverForOne(member(old, { share: { domainAccess: [{ user: "alice" }] } }));
    const before = { host: name, tickets: await ticketsFor("alice", name) };
    const fresh = await keytabOf(computer);
    const after = { host: name, tickets: await ticketsFor("alice", name) };
    expect(await failing("stale_keytab", () => outcome(own, after), own)).toBe("LOGON_FAILURE");

    const { pid } = own;
    await own.reload({ keytab: encodeKeytab([old, fresh].flatMap(decodeKeytab)) });
    expect([await outcome(own, before), await outcome(own, after), own.pid]).toEqual(["OK", "OK", pid]);
    await until("all is well", async () => !(await own.report()).domain?.pending);
    expect((await own.report()).domain?.problem).toBeUndefined();
  });

  test("those of the service's name alone cannot look up a group, until it is a SID or the account's keys are there", async () => {
    const serviceOnly = encodeKeytab(decodeKeytab(keytab).filter(({ name }) => name.includes("/")));
    const granting = (group: string) => ({ share: { domainAccess: [{ group }] } });
    const own = await serverForOne(member(serviceOnly, granting("Domain Users")));
    await until("it says so", async () => (await own.report()).domain?.problem?.reason === "AccountNotFound");
    expect(await outcome(own, alice)).toBe("ACCESS_DENIED");
    await own.reload(granting(sidOf("alice").replace(/\d+$/, "513")));
    expect(await outcome(own, alice)).toBe("OK");
    await own.reload({ keytab, ...granting("Domain Users") });
    await until("the name is known", async () => (await outcome(own, alice)) === "OK");
  });

  test("an account that has no service name says so, and works once it has one", async () => {
    const computer = unique("bare");
    const keys = await keytabOf(computer);
    applyLdif([`dn: ${computerDn(computer)}`, "changetype: modify", "delete: servicePrincipalName"]);
    const own = await serverForOne(member(keys));
    await own.printed(/ServiceNameMissing.*setspn/);
    const name = `${computer}.example.test`;
    applyLdif([
      `dn: ${computerDn(computer)}`,
      "changetype: modify",
      "add: servicePrincipalName",
      `servicePrincipalName: cifs/${name}`,
    ]);
    await own.reload({ share: { domainAccess: [{ user: "alice" }] } });
    expect(await outcome(own, { host: name, tickets: await ticketsFor("alice", name) })).toBe("OK");
  });
});

describe("NTLM", () => {
  const byPassword = async (at, name: string, password: string, share?: string, args: string[] = []) =>
    (await trySmbclient(at, "ls", { user: { name, password }, share, args })).status ?? "OK";

  test("a local user and a domain user of one name cannot pass for each other", async () => {
    const shares = { local: { users: [localAlice] }, domain: { domainAccess: [{ user: "alice" }] } };
    const own = await serverForOne(member(keytab, { shares }));
    expect(await byPassword(own, "EXAMPLE\\alice", localAlice.password, "local")).toBe("OK");
    expect(await byPassword(own, "EXAMPLE\\alice", localAlice.password, "domain")).toBe("ACCESS_DENIED");
    expect(await byPassword(own, "EXAMPLE\\alice", PASSWORD, "domain")).toBe("LOGON_FAILURE");
    expect(await outcome(own, { ...alice, share: "local" })).toBe("ACCESS_DENIED");
    expect(await outcome(own, { ...alice, share: "domain" })).toBe("OK");
  });

  test("a domain user who falls back to it is told why in the log, and is no guest", async () => {
    const own = await serverForOne(member(keytab, { share: { guest: "ReadOnly", domainAccess } }));
    expect(await failing("by_address", () => byPassword(own, "EXAMPLE\\bob", PASSWORD), own)).toBe("LOGON_FAILURE");
    const alias = { port: own.port, share: own.share, host: "alias.example.test" };
    const viaAlias = () => byPassword(alias, `bob@${REALM}`, PASSWORD, undefined, ["--ip-address=127.0.0.1"]);
    expect(await failing("no_ticket", viaAlias, own)).toBe("LOGON_FAILURE");
    await own.printed(/cifs\/alias\.example\.test/);
    expect(await byPassword(own, "LAPTOP\\bob", "any")).toBe("OK");
  });

  test("with protocol.ntlm false, only tickets log in", async () => {
    const share = { users: [localAlice], domainAccess };
    const own = await serverForOne(member(keytab, { server: { protocol: { ntlm: false } }, share }));
    expect(await byPassword(own, "alice", localAlice.password)).not.toBe("OK");
    expect((await smb(own, alice, "ls")).status).toBe("OK");
  });
});
