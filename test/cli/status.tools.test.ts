import { chmodSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { serverForAll, serverForOne } from "../support/fixture.ts";
import { holdOpen } from "../support/hold-open.ts";
import { kubesmb, makeTempFolder, until } from "../support/process.ts";
import { alice } from "../support/server.ts";
import { smbclient, trySmbclient } from "../support/smbclient.ts";
import { testFolder } from "../support/volume.ts";

const env = { KUBESMB_RUNTIME_DIR: makeTempFolder() };
const FILE = "held\u009b2J\u202e.txt";
const server = serverForAll({ env });

const status = (...args: string[]) => kubesmb(["status", ...args], { env });
const snapshot = async () => JSON.parse((await status("--json")).stdout);

async function hold() {
  const client = await holdOpen(server, alice, FILE, 1);
  onTestFinished(async () => {
    await client.stop();
    await until("the session ends", async () => (await server.metric("kubesmb_open_files")) === 0);
  });
}

beforeAll(() => {
  writeFileSync(server.path(FILE), "content");
});

afterAll(() => rmSync(env.KUBESMB_RUNTIME_DIR, { recursive: true }));

test("an idle server has nothing to show", async () => {
  expect((await status()).stdout).toBe("Sessions: none\n\nOpen files: none\n\nOdirs: none\n\nLocks: none\n");
});

test("JSON has the session, with its files, odir and lock", async () => {
  await hold();
  const { sessions, files, odirs, locks } = await snapshot();
  const session = sessions[0].id;
  expect(sessions).toMatchObject([
    { user: "alice", address: expect.stringContaining("127.0.0.1"), dialect: "2.1", signing: "HMAC-SHA256" },
  ]);
  expect(files).toMatchObject([
    { session, share: "share", path: `/${FILE}`, access: "RW" },
    { session, path: "/", access: "R" },
  ]);
  expect(odirs).toEqual([
    { session, share: "share", path: "/", pattern: "h*", state: "open", ageSeconds: expect.any(Number) },
  ]);
  expect(locks).toMatchObject([{ handle: files[0].handle, offset: "10", length: "20", exclusive: true }]);
});

test("the tables show the same, and no output carries a file name's escapes", async () => {
  await hold();
  const { stdout } = await status();
  expect(stdout).toMatch(/^\d+ +alice +127\.0\.0\.1\S* +2\.1 +HMAC-SHA256 +- +\d+s +share$/m);
  expect(stdout).toMatch(/^\d+ +open +\d+s +share +\/ +h\*$/m);
  expect(stdout).toMatch(/^\d+ +exclusive +10 +20 +share +\/held\\u009b2J\\u202e\.txt$/m);
  expect(stdout + (await status("--json")).stdout).toMatch(/^[ -~\n]+$/);
});

test("closing a handle frees its file and its lock, and leaves the session", async () => {
  await hold();
  const read = `get ${FILE} /dev/null`;
  expect((await trySmbclient(server, read)).status).toBe("SHARING_VIOLATION");
  const { handle, session } = (await snapshot()).files[0];
  expect(await status("--close-handle", handle)).toMatchObject({ code: 0, stdout: `closed handle ${handle}\n` });
  expect(await snapshot()).toMatchObject({ sessions: [{ id: session }], files: [{ path: "/" }], locks: [] });
  await smbclient(server, read);
});

test("closing a session closes all that it had", async () => {
  await hold();
  expect((await status("--close-session", (await snapshot()).sessions[0].id)).code).toBe(0);
  expect(await snapshot()).toMatchObject({ sessions: [], files: [], odirs: [], locks: [] });
});

test.each([
  [["--close-handle", "7"], "there is no handle 7"],
  [["--close-session", "7"], "there is no session 7"],
  [["--close-session", "all"], "must be a number"],
  [["--pid", "0"], "no server has the process id 0"],
])("%j fails, and says why", async (args, message) => {
  const { code, stderr } = await status(...args);
  expect(code).not.toBe(0);
  expect(stderr).toContain(message);
});

test("of two servers one must be chosen, until one is killed", async () => {
  const other = await serverForOne({ env });
  expect((await status()).stderr).toContain(`${other.pid}`);
  expect((await status("--pid", String(other.pid))).code).toBe(0);
  await other.kill("SIGKILL");
  expect((await status()).code).toBe(0);
});

test("a socket folder that others can enter is not used, and the shares are still served", async () => {
  const shared = testFolder();
  const folder = join(shared, `kubesmb-${process.getuid()}`);
  mkdirSync(folder);
  chmodSync(folder, 0o777);
  const other = await serverForOne({ env: { KUBESMB_RUNTIME_DIR: shared } });
  await smbclient(other, "ls");
  expect(other.output).toContain("only this user can enter");
  expect(readdirSync(folder)).toEqual([]);
});
