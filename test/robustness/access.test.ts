import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { afterEach, describe, expect, test } from "vitest";
import { Com } from "../../server/smb1/codes.ts";
import { statusName } from "../../server/wire/status.ts";
import { useServer } from "../support/fixture.ts";
import { until } from "../support/process.ts";
import { alice, reader, type TestUser } from "../support/server.ts";
import { block, connectSmb1, SMB1, Smb1Client } from "../support/smb1-client.ts";
import { CommandCode, requests, type Smb2Tree, statusOf } from "../support/smb2-client.ts";
import { setScene } from "./commands/scene.ts";
import { openSmb1Handles, smb1Cases } from "./commands/smb1.ts";
import { openSmb2Handles, smb2Cases } from "./commands/smb2.ts";

const stranger = { name: "stranger", password: "stranger-password" };
const guest = { name: "", password: "" };
const NONE = Buffer.alloc(0);

// With signing optional, nothing but the access checks can refuse a request.
const fixture = useServer({
  server: SMB1,
  shares: {
    share: { users: [alice, reader] },
    public: { users: [alice], guest: "ReadOnly" },
    frozen: { users: [alice], readOnly: true },
    elsewhere: { users: [stranger], readOnly: true },
  },
});

/** A case by its name: whether it changes the folder, and how to send it and get its status. */
type Cases = Map<string, { changes: boolean; send: () => Promise<string> }>;
/** Whose ids a request carries. Any but "own" is sent with the tree and handles of the user who connected. */
type Sender = "own" | "no session" | "another connection" | TestUser;

const open: { disconnect(): void }[] = [];
async function disconnect() {
  for (const client of open.splice(0)) client.disconnect();
  await until("every handle is closed", async () => (await fixture.server.metric("kubesmb_open_files")) === 0);
}
afterEach(disconnect);

async function smb2(user: TestUser, share: string, sender: Sender): Promise<Cases> {
  const own = await fixture.connect({ user, share, sign: true });
  open.push(own.client);
  const handles = await openSmb2Handles(own);
  let tree: Smb2Tree = own;
  if (typeof sender !== "string") tree = own.through(await own.client.logIn({ user: sender }));
  if (sender === "another connection")
    tree = own.through((await fixture.connect({ user: stranger, share: "elsewhere" })).session);
  tree.session.sign = false;
  const sessionId = sender === "no session" ? 0n : sender === "another connection" ? own.session.id : undefined;
  return new Map(
    smb2Cases.map(([name, changes, build]) => {
      const request = { ...build(handles), sessionId };
      const send = async () => {
        const sent = tree.send(request);
        return statusName(
          (await (request.command === CommandCode.CHANGE_NOTIFY ? Promise.race([sent, sent.interim]) : sent)).status,
        );
      };
      return [name, { changes, send }];
    }),
  );
}

async function smb1(user: TestUser, share: string, sender: Sender): Promise<Cases> {
  const logOn = async (client: Smb1Client, who: TestUser) =>
    expect((await client.logOn(who, who === guest ? [NONE, NONE] : undefined)).status).toBe("SUCCESS");
  let client = await Smb1Client.negotiate(fixture.server);
  open.push(client);
  await logOn(client, user);
  await client.treeConnect(share);
  const cases = smb1Cases(client, await openSmb1Handles(client));
  if (sender !== "own" && sender !== "another connection") client.uid = 0;
  if (typeof sender !== "string") await logOn(client, sender);
  if (sender === "another connection") {
    client = Object.assign(await Smb1Client.negotiate(fixture.server), { uid: client.uid, tid: client.tid });
    open.push(client);
  }
  return new Map(
    cases.map(([name, changes, command, body]) => {
      const send = async () => {
        const mid = client.send(command, body);
        if (name === "NOTIFY_CHANGE") client.send(Com.NT_CANCEL, block(), mid);
        return (await client.reply(mid)).status;
      };
      return [name, { changes, send }];
    }),
  );
}

/** A change to an xattr moves the change time, so this sees those too. */
function snapshot() {
  return ["", ...readdirSync(fixture.server.root, { recursive: true, encoding: "utf8" }).sort()].map((name) => {
    const stat = lstatSync(fixture.server.path(name), { bigint: true });
    return [
      name,
      stat.ino,
      stat.mtimeNs,
      stat.ctimeNs,
      stat.isFile() && readFileSync(fixture.server.path(name), "latin1"),
    ];
  });
}

const SERVED = /^(SUCCESS|PENDING|CANCELLED)$/;
/** SMB1 gives a bad user id as a DOS error. */
const REFUSED =
  /^(ACCESS_DENIED|NETWORK_ACCESS_DENIED|USER_SESSION_DELETED|NETWORK_NAME_DELETED|INVALID_HANDLE|FILE_CLOSED|2\/91)$/;

describe.each([
  ["SMB2", smb2],
  ["SMB1", smb1],
])("%s", (_, connect) => {
  test("every request of the table is valid: a user who may write is served", async () => {
    setScene(fixture.server.root);
    const failed: string[] = [];
    for (const name of (await connect(alice, "share", "own")).keys()) {
      await disconnect();
      setScene(fixture.server.root);
      const cases = await connect(alice, "share", "own");
      if (name === "WRITE_AND_UNLOCK") await cases.get("LOCK_AND_READ")?.send();
      const status = (await cases.get(name)?.send()) as string;
      if (!SERVED.test(status)) failed.push(`${name}: ${status}`);
    }
    expect(failed).toEqual([]);
  });

  test.each<[string, TestUser, string, Sender]>([
    ["a read-only guest changes nothing", guest, "public", "own"],
    ["a read-only user changes nothing", reader, "share", "own"],
    ["nobody changes a read-only share", alice, "frozen", "own"],
    ["a read-only user changes nothing with a writer's tree and handles", alice, "share", reader],
    ["a guest gets nothing from a user's tree and handles", alice, "share", guest],
    ["another share's user gets nothing from them", alice, "share", stranger],
    ["a request without a session gets nothing", alice, "share", "no session"],
    ["another connection gets nothing with a user's ids", alice, "share", "another connection"],
  ])("%s", async (_, user, share, sender) => {
    setScene(fixture.server.root);
    const before = snapshot();
    const mayRead = sender === "own" || sender === reader;
    const cases = [...(await connect(user, share, sender))].filter(([, { changes }]) => changes || !mayRead);
    const served: string[] = [];
    // A close succeeds whether or not it may set the time, and the others need the handle.
    for (const [name, { send }] of cases.toSorted(
      ([a], [b]) => Number(a.includes("CLOSE")) - Number(b.includes("CLOSE")),
    )) {
      const status = await send();
      if (!REFUSED.test(status) && !(sender === "own" && name === "CLOSE with a time"))
        served.push(`${name}: ${status}`);
    }
    await disconnect();
    expect.soft(served).toEqual([]);
    expect(snapshot()).toEqual(before);
  });
});

test.each([guest, stranger])("a share does not admit %o", async (user) => {
  await expect(fixture.connect({ user })).rejects.toThrow("ACCESS_DENIED");
  await expect(connectSmb1(fixture.server, { user })).rejects.toThrow("ACCESS_DENIED");
});

test("another connection cannot log a user off", async () => {
  const [own, other] = [await fixture.connect(), await fixture.connect({ user: stranger, share: "elsewhere" })];
  other.session.sign = false;
  expect(await statusOf(other.send({ ...requests.logoff(), sessionId: own.session.id }))).toBe("USER_SESSION_DELETED");
  expect(await own.list()).toContain(".");
});
