/** What a session does with the user that a ticket gives. The tickets themselves are test/domain's matter. */
import { expect, onTestFinished, test, vi } from "vitest";
import { accessOf } from "../../../server/core/model/access-rules.ts";
import { directoryUser, realmUser } from "../../../server/domain/identity.ts";
import { Connection } from "../../../server/smb2/connection.ts";
import { openSandbox, Peer } from "../../robustness/fuzz/sandbox.ts";
import { alice as localAlice } from "../../support/server.ts";
import { Disposition, Smb2Client, statusOf } from "../../support/smb2-client.ts";
import { offer, Oid } from "../../support/spnego.ts";
import { DOMAIN } from "./logon-info.ts";

const [READERS, WRITERS] = [`${DOMAIN}-1201`, `${DOMAIN}-1202`];
const domainAccess = [
  { kind: "group", name: "Readers", sid: READERS, access: "ReadOnly" },
  { kind: "group", name: "Writers", sid: WRITERS, access: "ReadWrite" },
];

function account(accountName: string, rid: number, ...groups: string[]) {
  const info = { accountName, domainName: "EXAMPLE", sid: `${DOMAIN}-${rid}`, primaryGroup: `${DOMAIN}-513`, groups };
  return directoryUser(info, `${accountName}@EXAMPLE.TEST`, "EXAMPLE.TEST");
}

async function serve() {
  const { core, close } = await openSandbox({ domainAccess, guest: "None" });
  onTestFinished(close);
  const [judge, sessionKey] = [vi.fn(), Buffer.alloc(32, 7)];
  core.settings.config.domain = { realm: "EXAMPLE.TEST", kind: "ActiveDirectory", keytab: "BQI=" };
  core.membership.domain = { judge, stop() {} };
  const client = new Smb2Client(new Peer(core, Connection).socket);
  await client.negotiate({});
  const as = (user, endsAt = Date.now() + 3600_000) => {
    judge.mockResolvedValueOnce({ user, context: { sessionKey }, reply: Buffer.alloc(0), endsAt });
    return { ticket: { token: offer([Oid.KERBEROS], Buffer.from("ticket")), keyFrom: async () => sessionKey } };
  };
  return { client, as };
}

test("open files keep only what the groups of a renewed ticket allow", async () => {
  const { client, as } = await serve();
  const session = await client.logIn(as(account("alice", 1104, READERS, WRITERS)));
  const tree = await session.connectTree("share");
  const file = await tree.create("plan.txt", { disposition: Disposition.CREATE });
  const rightsWith = async (...groups: string[]) => {
    await session.logIn(as(account("alice", 1104, ...groups)));
    return [await statusOf(tree.write(file, "plan")), await statusOf(tree.read(file, 0, 4))];
  };
  expect(await rightsWith(WRITERS)).toEqual(["SUCCESS", "SUCCESS"]);
  expect(await rightsWith(READERS)).toEqual(["ACCESS_DENIED", "SUCCESS"]);
  expect(await rightsWith()).toEqual(["FILE_CLOSED", "FILE_CLOSED"]);
});

test.for(["local", "domain"])("a session with a %s user's keys takes no other user's ticket", async (kind) => {
  const { client, as } = await serve();
  const session = await client.logIn(kind === "local" ? { user: localAlice } : as(account("bob", 1105, READERS)));
  expect(await statusOf(session.logIn(as(account("alice", 1104, WRITERS))))).toBe("ACCESS_DENIED");
});

test("only a new ticket of its own user revives an expired session", async () => {
  const { client, as } = await serve();
  const alice = account("alice", 1104, READERS);
  const session = await client.logIn(as(alice, 1));
  await session.logIn({ user: localAlice });
  expect(await statusOf(session.connectTree("share"))).toBe("NETWORK_SESSION_EXPIRED");
  await session.logIn(as(alice));
  expect(await statusOf(session.connectTree("share"))).toBe("SUCCESS");
});

test("once a user's SID is known, an account that is merely spelled alike does not match", () => {
  const admits = (user, sid?: string) =>
    !!accessOf(
      { users: [], guest: "None", domainAccess: [{ kind: "user", name: "alice", access: "Admin", sid }] },
      user,
    );
  const [alice, namesake] = [account("alice", 1104), account("al\u0131ce", 1300)];
  expect([admits(alice), admits(alice, alice.domain.sid), admits(namesake, alice.domain.sid)]).toEqual([
    true,
    true,
    false,
  ]);
  expect(admits(realmUser("alice@PLAIN.TEST", "PLAIN.TEST"), alice.domain.sid)).toBe(true);
});
