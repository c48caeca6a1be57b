import { beforeEach, expect, test } from "vitest";
import { Com } from "../../../../server/smb1/codes.ts";
import { admin, alice, bob } from "../../../support/server.ts";
import {
  andx,
  Find,
  findClose,
  findFirst,
  findNext,
  openFile,
  SMB1,
  search,
  setEmptyAcl,
} from "../../../support/smb1-client.ts";
import { numbered, smb1Fixture } from "../fixture.ts";

const fixture = smb1Fixture({ server: { ...SMB1, limits: { maxOdirs: 4 } }, share: { accessBasedEnumeration: true } });
const { connect, folder, odirsReach } = fixture;

beforeEach(() => odirsReach(0));

test.each([
  ["a stream name", "FOLDER\\a:stream", "OBJECT_NAME_INVALID", "1/123"],
  ["a missing folder", "FOLDER\\missing\\*", "OBJECT_NAME_NOT_FOUND", "1/2"],
  ["a file for a folder", "FOLDER\\a\\*", "OBJECT_NAME_NOT_FOUND", "1/2"],
  ["a pattern with no match", "FOLDER\\b*", "NO_SUCH_FILE", "1/2"],
  ["a missing name", "FOLDER\\b", "NO_SUCH_FILE", "1/2"],
  ["a path above the share", "..\\*", "OBJECT_PATH_SYNTAX_BAD", "1/3"],
])("%s fails with its NT or DOS error, and leaves no odir", async (_, pattern, status, dosError) => {
  const path = pattern.replace("FOLDER", folder(["a"]));
  expect((await findFirst(await connect(), path)).status).toBe(status);
  expect((await findFirst(await connect({ ntStatus: false }), path)).status).toBe(dosError);
  expect(await fixture.server.metric("kubesmb_odirs")).toBe(0);
});

test("a tree that is no disk share cannot be searched", async () => {
  expect((await findFirst(await connect({ share: "IPC$" }), "*")).status).toBe("ACCESS_DENIED");
});

test("a search that is closed or unknown is an invalid handle", async () => {
  const client = await connect();
  const { id } = await findFirst(client, `${folder(["a"])}\\*`);
  await odirsReach(1);
  expect(await findClose(client, id)).toBe("SUCCESS");
  await odirsReach(0);
  expect([await findClose(client, id), (await findNext(client, id)).status]).toEqual([
    "INVALID_HANDLE",
    "INVALID_HANDLE",
  ]);
  expect((await findNext(await connect({ ntStatus: false }), 77)).status).toBe("1/6");
});

test("a user finds only their own searches, even in the same tree", async () => {
  const client = await connect();
  const { id } = await findFirst(client, `${folder(numbered(2))}\\*`, { count: 1 });
  const { uid } = client;
  await client.logOn(bob);
  expect([(await findNext(client, id)).status, await findClose(client, id)]).toEqual([
    "INVALID_HANDLE",
    "INVALID_HANDLE",
  ]);
  client.uid = uid;
  expect((await findNext(client, id)).names).toHaveLength(1);
});

test("each tree has its own search ids, and a close makes room at the limit", async () => {
  const [client, other] = [await connect(), await connect()];
  const pattern = `${folder(["a"])}\\*`;
  const { id } = await findFirst(client, pattern);
  expect((await findFirst(other, pattern)).id).toBe(id);
  await findFirst(client, pattern);
  await findFirst(client, pattern);
  expect((await findFirst(client, pattern)).status).toBe("TOO_MANY_OPENED_FILES");
  await findClose(client, id);
  expect((await findFirst(client, pattern)).status).toBe("SUCCESS");
});

test.each([
  ["a tree disconnect", (client) => client.request(Com.TREE_DISCONNECT)],
  ["a logoff", (client) => client.request(Com.LOGOFF_ANDX, andx())],
  ["a process exit", (client) => client.request(Com.PROCESS_EXIT)],
  ["a lost connection", (client) => client.disconnect()],
])("%s closes its searches and files", async (_, end) => {
  const client = await connect();
  const path = folder(["a"]);
  await findFirst(client, `${path}\\*`);
  await openFile(client, `${path}\\a`);
  await odirsReach(1);
  await end(client);
  await odirsReach(0);
  await expect.poll(() => fixture.server.metric("kubesmb_open_files")).toBe(0);
});

test("a process exit leaves the searches of other processes", async () => {
  const client = await connect();
  const { id } = await findFirst(client, `${folder(["a"])}\\*`);
  client.pid++;
  await client.request(Com.PROCESS_EXIT);
  expect(await findClose(client, id)).toBe("SUCCESS");
});

test("backup intent shows an unreadable entry to an Admin only", async () => {
  const path = folder(["open", "secret"]);
  const owner = await connect({ user: bob });
  await setEmptyAcl(owner, (await openFile(owner, `${path}\\secret`)).fid);
  const list = async (user, flags) =>
    (await findFirst(await connect({ user }), `${path}\\*`, { flags: flags | Find.CLOSE })).names.toSorted();
  expect(await list(alice, Find.BACKUP)).toEqual(["open"]);
  expect(await list(admin, 0)).toEqual(["open"]);
  expect(await list(admin, Find.BACKUP)).toEqual(["open", "secret"]);
});

test("a search needs the right to list its folder", async () => {
  const path = folder(["a"]);
  const client = await connect();
  await setEmptyAcl(client, (await openFile(client, path)).fid);
  expect((await findFirst(client, `${path}\\*`)).status).toBe("ACCESS_DENIED");
});

test("SEARCH has no close, so its oldest odir makes room for a new one", async () => {
  const client = await connect();
  const pattern = `${folder(numbered(2))}\\*.*`;
  const searches = [];
  for (let round = 0; round < 10; round++) searches.push(await search(client, pattern, { count: 1 }));
  expect(await fixture.server.metric("kubesmb_odirs")).toBe(4);
  expect((await search(client, searches[9].entries[0].resume)).names).toHaveLength(1);
  expect((await search(client, searches[0].entries[0].resume)).status).toBe("INVALID_HANDLE");
});

test("FIND is closed by FIND_CLOSE, and FIND_UNIQUE by itself", async () => {
  const client = await connect();
  const pattern = `${folder(numbered(3))}\\*.*`;
  expect((await search(client, pattern, { command: Com.FIND_UNIQUE, count: 2 })).names).toHaveLength(2);
  await odirsReach(0);
  const { entries } = await search(client, pattern, { command: Com.FIND, count: 1 });
  await odirsReach(1);
  expect((await search(client, entries[0].resume, { command: Com.FIND_CLOSE })).status).toBe("SUCCESS");
  await odirsReach(0);
});

test("finds feed the metrics", async () => {
  const { server } = fixture;
  const read = () =>
    Promise.all([
      server.metric("kubesmb_find_entries_total"),
      server.metric("kubesmb_find_duration_seconds_count", { command: "TRANS2_FIND_FIRST2" }),
      server.metric("kubesmb_requests_total", { command: "TRANS2_FIND_FIRST2", status: "SUCCESS" }),
      server.metric("kubesmb_odirs_opened_total"),
    ]);
  const before = await read();
  await findFirst(await connect(), `${folder(numbered(6))}\\*`);
  expect((await read()).map((value, index) => value - (before[index] ?? 0))).toEqual([6, 1, 1, 1]);
});
