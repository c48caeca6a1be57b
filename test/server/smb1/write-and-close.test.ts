import { readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { Access } from "../../../server/security/access-mask.ts";
import { Com } from "../../../server/smb1/codes.ts";
import { closeFile, locking, openFile, SMB1, setEmptyAcl, writeAndClose } from "../../support/smb1-client.ts";
import { smb1Fixture } from "./fixture.ts";

const FILE_SIZE_LIMIT = 1 << 20;
const fixture = smb1Fixture({
  server: { protocol: { ...SMB1.protocol, timeZone: "Asia/Kolkata" } },
  wrapper: ["prlimit", `--fsize=${FILE_SIZE_LIMIT}`],
});
const LOCAL_TIME = 1_500_000_000;
const UTC_MS = (LOCAL_TIME - 5.5 * 3600) * 1000;

async function opened(options?: Parameters<typeof openFile>[2]) {
  const client = await fixture.connect();
  const folder = fixture.folder(["0123456789"]);
  const name = `${folder}\\0123456789`;
  const path = fixture.server.path(folder, "0123456789");
  return {
    client,
    name,
    path,
    content: () => readFileSync(path, "latin1"),
    ...(await openFile(client, name, options)),
  };
}

test.each([false, true])("it writes at the offset, closes, and gives the count (long form: %s)", async (long) => {
  const { client, fid, content } = await opened();
  const before = await fixture.server.metric("kubesmb_write_bytes_total");
  expect(await writeAndClose(client, fid, "abc", { offset: 2, long })).toEqual({ status: "SUCCESS", count: 3 });
  expect(content()).toBe("01abc56789");
  expect(await closeFile(client, fid)).toBe("INVALID_HANDLE");
  expect(await fixture.server.metric("kubesmb_write_bytes_total")).toBe(before + 3);
});

test.each([
  [4, "0123"],
  [12, "0123456789\0\0"],
])("a count of 0 makes the file end at %d, and closes it", async (offset, expected) => {
  const { client, fid, content } = await opened();
  expect(await writeAndClose(client, fid, "", { offset })).toEqual({ status: "SUCCESS", count: 0 });
  expect([content(), await closeFile(client, fid)]).toEqual([expected, "INVALID_HANDLE"]);
});

test("a time of 0 leaves the modification time to the file system", async () => {
  const { client, fid, path } = await opened();
  const { mtimeMs } = statSync(path);
  await writeAndClose(client, fid, "a");
  expect(statSync(path).mtimeMs).toBeGreaterThanOrEqual(mtimeMs);
});

test.each([
  ["a", undefined],
  ["", undefined],
  ["a", Access.WRITE_DATA],
])("any other time, in the server's zone, becomes the modification time (data %j, access %s)", async (data, access) => {
  const { client, fid, path } = await opened({ access });
  await writeAndClose(client, fid, data, { time: LOCAL_TIME });
  expect(statSync(path).mtimeMs).toBe(UTC_MS);
});

test("CLOSE takes a time too", async () => {
  const { client, fid, path } = await opened();
  await closeFile(client, fid, LOCAL_TIME);
  expect(statSync(path).mtimeMs).toBe(UTC_MS);
});

test("a time that may not be set is no error", async () => {
  const { client, fid, name, path, content } = await opened({ access: Access.WRITE_DATA });
  await setEmptyAcl(client, (await openFile(client, name)).fid);
  expect(await writeAndClose(client, fid, "a", { time: LOCAL_TIME })).toEqual({ status: "SUCCESS", count: 1 });
  expect(content()).toBe("a123456789");
  expect(statSync(path).mtimeMs).not.toBe(UTC_MS);
});

test("the file is closed when the handle may not write", async () => {
  const { client, fid, content } = await opened({ access: Access.READ_DATA });
  expect((await writeAndClose(client, fid, "a")).status).toBe("ACCESS_DENIED");
  expect([content(), await closeFile(client, fid)]).toEqual(["0123456789", "INVALID_HANDLE"]);
});

test("the file is closed when a lock is in the way", async () => {
  const { client, fid, name, content } = await opened();
  const other = await fixture.connect();
  await other.request(Com.LOCKING_ANDX, ...locking(other, (await openFile(other, name)).fid));
  expect((await writeAndClose(client, fid, "a")).status).toBe("FILE_LOCK_CONFLICT");
  expect([content(), await closeFile(client, fid)]).toEqual(["0123456789", "INVALID_HANDLE"]);
});

test("the file is closed when the volume has no room for it", async () => {
  const { client, fid, content } = await opened();
  expect((await writeAndClose(client, fid, "a", { offset: FILE_SIZE_LIMIT })).status).toMatch(
    /DISK_FULL|FILE_TOO_LARGE/,
  );
  expect([content(), await closeFile(client, fid)]).toEqual(["0123456789", "INVALID_HANDLE"]);
});
