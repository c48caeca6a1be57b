import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { serverForAll } from "../../support/fixture.ts";
import { alice, bob, reader } from "../../support/server.ts";
import { ntlmNegotiate } from "../../support/smb2-client/ntlm.ts";
import {
  connectShare,
  Dialect,
  Disposition,
  OplockLevel,
  RELATED_FILE,
  requests,
  Smb2Client,
  type Smb2Tree,
  statusOf,
} from "../../support/smb2-client.ts";

const QUERY_NETWORK_INTERFACE_INFO = 0x001401fc;
const anew = { disposition: Disposition.OVERWRITE_IF };
const alone = { ...anew, shareAccess: 0 };
const stranger = { name: "stranger", password: "anything" };

const special = { continuousAvailability: true, accessBasedEnumeration: true };
const server = serverForAll({ shares: { share: {}, public: { guest: "ReadOnly" }, special } });

describe("where a share allows guests", () => {
  test.each([
    [stranger, 1],
    [{ name: "", password: "" }, 2],
  ])("%o gets in there alone, without signing", async (user, flags) => {
    const tree = await connectShare(server, { user, share: "public" });
    expect(tree.session.flags).toBe(flags);
    expect(await tree.list()).toContain(".");
    expect(await statusOf(tree.session.connectTree("share"))).toBe("ACCESS_DENIED");
  });

  test("a guest that hangs up before it names a share leaves the likely cause in the log", async () => {
    const client = await Smb2Client.connect(server);
    await client.logIn({ user: stranger });
    client.disconnect();
    await server.printed(/hung up as soon as it was logged in as a guest: .*protocol.signing: Optional/);
    expect(server.output.match(/hung up as soon/g)).toHaveLength(1);
  });

  test("a user with a wrong password is no guest", async () => {
    expect(await statusOf(connectShare(server, { user: { ...alice, password: "wrong" } }))).toBe("LOGON_FAILURE");
  });

  test("a guest's session cannot become a user's, since it has no keys", async () => {
    const { session } = await connectShare(server, { user: stranger, share: "public" });
    expect(await statusOf(session.logIn({ user: alice }))).toBe("ACCESS_DENIED");
  });
});

test("a session that has not finished logging in can do nothing", async () => {
  const client = await Smb2Client.connect(server);
  const { sessionId } = await client.send(requests.sessionSetup(ntlmNegotiate));
  expect(await statusOf(client.send({ ...requests.treeConnect("\\\\a\\public"), sessionId }))).toBe(
    "USER_SESSION_DELETED",
  );
});

test("unfinished logins give way to newer ones, so they cannot pile up", async () => {
  const client = await Smb2Client.connect(server);
  const begin = (sessionId = 0n) => client.send({ ...requests.sessionSetup(ntlmNegotiate), sessionId });
  const [oldest, newer] = [await begin(), await begin()];
  await client.logIn({ user: alice });
  expect(await statusOf(begin(oldest.sessionId))).toBe("USER_SESSION_DELETED");
  expect(await statusOf(begin(newer.sessionId))).toBe("MORE_PROCESSING_REQUIRED");
});

test("re-authentication keeps open files, and new opens get the new user's rights", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("kept", anew);
  await tree.session.logIn({ user: reader });
  expect(await statusOf(tree.queryInfo(file, 5))).toBe("SUCCESS");
  expect(await statusOf(tree.create("not-made", anew))).toBe("ACCESS_DENIED");
});

test("a failed re-authentication ends the session", async () => {
  const tree = await connectShare(server);
  expect(await statusOf(tree.session.logIn({ user: { ...alice, password: "wrong" } }))).toBe("LOGON_FAILURE");
  expect(await statusOf(tree.create(""))).toBe("USER_SESSION_DELETED");
});

test("only its own user can take over from a previous session", async () => {
  const old = await connectShare(server);
  await old.create("taken-over", alone);
  const other = await connectShare(server, { user: bob, previous: old.session.id });
  expect(await statusOf(other.create("taken-over"))).toBe("SHARING_VIOLATION");
  const same = await connectShare(server, { previous: old.session.id });
  expect(await statusOf(same.create("taken-over"))).toBe("SUCCESS");
  expect(await statusOf(old.create(""))).toBe("USER_SESSION_DELETED");
});

test.each([
  ["logoff", requests.logoff(), "USER_SESSION_DELETED"],
  ["disconnect", requests.treeDisconnect(), "NETWORK_NAME_DELETED"],
] as const)("a %s closes the files", async (command, request, after) => {
  const tree = await connectShare(server);
  const file = await tree.create(command, alone);
  await tree.call(request);
  expect(await statusOf(tree.write(file, "x"))).toBe(after);
  expect(await statusOf((await connectShare(server)).create(command))).toBe("SUCCESS");
});

test("a tree tells of its share's features and of the user's rights", async () => {
  const special = await connectShare(server, { share: "SPECIAL" });
  expect(special).toMatchObject({ shareFlags: 0x800, capabilities: 0x10, maximalAccess: 0x1f01ff });
  expect(await connectShare(server, { user: reader })).toMatchObject({
    shareFlags: 0,
    capabilities: 0,
    maximalAccess: 0x1200a9,
  });
  expect(await statusOf(special.session.connectTree("none"))).toBe("BAD_NETWORK_NAME");
});

describe("a second channel", () => {
  async function bind(tree: Smb2Tree, { user = alice, dialect = tree.client.dialect } = {}) {
    const client = await Smb2Client.connect(server, { guid: tree.client.guid, dialect, signing: tree.client.signing });
    return tree.through(await client.logIn({ user, bindTo: tree.session, encrypt: tree.session.encrypt }));
  }

  test.each([{}, { encrypt: true }, { dialect: Dialect.SMB_3_0 }])(
    "keeps the session when the first is lost, with %o",
    async (options) => {
      const first = await connectShare(server, options);
      const file = await first.create("channels", alone);
      const second = await bind(first);
      first.client.socket.end();
      await first.client.closed;
      await second.write(file, "through the second");
      await second.close(file);
      expect(readFileSync(server.path("channels"), "utf8")).toBe("through the second");
    },
  );

  test("gets a break that was lost with the first", async () => {
    const first = await connectShare(server);
    const file = await first.create("broken", { ...anew, oplock: OplockLevel.BATCH });
    const second = await bind(first);
    const opening = (await connectShare(server)).create("broken");
    await first.client.nextBreak();
    first.client.disconnect();
    expect(await second.client.nextBreak()).toMatchObject({ kind: "oplock", id: file.id });
    await second.acknowledgeOplock(file, OplockLevel.II);
    expect(await statusOf(opening)).toBe("SUCCESS");
  });

  test("makes the first one's late writes fail", async () => {
    const first = await connectShare(server);
    const file = await first.create("late", anew);
    await (await bind(first)).call({ ...requests.write(file, "new"), channelSequence: 1 });
    expect(await statusOf(first.write(file, "old"))).toBe("FILE_NOT_AVAILABLE");
    expect(String(await first.read(file))).toBe("new");
  });

  test("needs the session's key, user, password and dialect, and a failure leaves the session alone", async () => {
    const tree = await connectShare(server, { signing: "AES-128-CMAC" });
    expect(await statusOf(bind(tree, { user: bob }))).toBe("ACCESS_DENIED");
    expect(await statusOf(bind(tree, { user: { ...alice, password: "wrong" } }))).toBe("LOGON_FAILURE");
    expect(await statusOf(bind(tree, { dialect: Dialect.SMB_3_0 }))).toBe("INVALID_PARAMETER");
    const keyless = await Smb2Client.connect(server, { signing: "AES-128-CMAC" });
    const unsigned = { ...requests.sessionSetup(ntlmNegotiate, { binding: true }), sessionId: tree.session.id };
    expect(await statusOf(keyless.send(unsigned))).toBe("INVALID_PARAMETER");
    expect(await statusOf(tree.create(""))).toBe("SUCCESS");
  });

  test("is offered only at an address that the client dialled itself", async () => {
    const { session } = await connectShare(server);
    const ask = async (host: string) =>
      (await session.connectTree("IPC$", host)).ioctl(RELATED_FILE, QUERY_NETWORK_INTERFACE_INFO);
    expect(await statusOf(ask("photos-smb.default.svc"))).toBe("NOT_SUPPORTED");
    const entry = await ask("127.0.0.1");
    expect([entry.length, ...entry.subarray(28, 32)]).toEqual([152, 127, 0, 0, 1]);
  });
});
