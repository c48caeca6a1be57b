import { expect, test } from "vitest";
import { serverForAll, serverForOne } from "../../support/fixture.ts";
import { connectShare, Disposition, Flag, RELATED_FILE, requests, statusOf } from "../../support/smb2-client.ts";
import { slowCalls } from "../../support/slow-calls.ts";

const anew = { disposition: Disposition.OVERWRITE_IF };

const server = serverForAll({ wrapper: slowCalls(2000) });

test("a slow first request gets an interim reply, and the rest of its compound follows", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("first", anew);
  const [flushed, closed] = tree.sendCompound([requests.flush(file), requests.close(RELATED_FILE)]);
  expect((await flushed.interim).credits).toBeGreaterThan(0);
  expect(await Promise.all([flushed, closed].map(statusOf))).toEqual(["SUCCESS", "SUCCESS"]);
  expect((await flushed).nextCommand).toBeGreaterThan(0);
});

test("a slow request later in a compound gets a line in the log, and all the replies come together", async () => {
  const tree = await connectShare(server);
  const [created, flushed, closed] = tree.sendCompound([
    requests.create("slow", anew),
    requests.flush(RELATED_FILE),
    requests.close(RELATED_FILE),
  ]);
  expect(await Promise.all([created, flushed, closed].map(statusOf))).toEqual(["SUCCESS", "SUCCESS", "SUCCESS"]);
  expect((await flushed).flags & Flag.ASYNC_COMMAND).toBe(0);
  expect((await flushed).nextCommand).toBeGreaterThan(0);
  const line = expect.objectContaining({ msg: "slow request", command: "FLUSH", user: "alice", path: "slow" });
  await expect.poll(() => server.logs()).toContainEqual(line);
});

test("SIGTERM lets a slow request finish, and does not wait for a change notification", async () => {
  const tree = await connectShare(server);
  const file = await tree.create("last", anew);
  const folder = await tree.create("quiet", { disposition: Disposition.CREATE, options: 1 });
  const watching = tree.send(requests.changeNotify(folder));
  const flushed = tree.send(requests.flush(file));
  await Promise.all([watching.interim, flushed.interim]);
  expect(await server.kill()).toBe(0);
  expect(await statusOf(flushed)).toBe("SUCCESS");
  await expect(watching).rejects.toThrow("closed");
});

test("a slow tree connect gets no interim reply, which would lose the tree's id", async () => {
  const wrapper = slowCalls(2000, "mkdirat");
  const tree = await connectShare(await serverForOne({ wrapper, share: { homeFolders: true } }));
  expect(await tree.list()).toContain(".");
  tree.client.disconnect();
});
