import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { serverForOne } from "../../../support/fixture.ts";
import { admin, alice, bob } from "../../../support/server.ts";
import { connectShare, contexts, Disposition, OplockLevel, statusOf } from "../../../support/smb2-client.ts";

const share = { homeFolders: true };
const CREATE = { disposition: Disposition.CREATE };

async function connect(server, user = alice) {
  const tree = await connectShare(server, { user });
  onTestFinished(() => tree.client.disconnect());
  return tree;
}
const names = async (tree) => (await tree.list()).filter((name) => !/^\.\.?$/.test(name));

test("each user gets a folder at the first visit, and sees no other, not even as Admin", async () => {
  const server = await serverForOne({ share });
  writeFileSync(server.path("beside.txt"), "");
  const mine = await connect(server, { ...alice, name: "ALICE" });
  await mine.write(await mine.create("diary.txt", CREATE), "dear");
  expect(readFileSync(server.path("alice/diary.txt"), "utf8")).toBe("dear");
  expect(await names(mine)).toEqual(["diary.txt"]);
  for (const user of [bob, admin]) expect(await names(await connect(server, user))).toEqual([]);
});

test("no path, link or rename leads into another's folder", async () => {
  const server = await serverForOne({ share });
  mkdirSync(server.path("alice"));
  writeFileSync(server.path("alice/diary.txt"), "dear");
  const tree = await connect(server, bob);
  symlinkSync("../alice", server.path("bob/relative"));
  symlinkSync(server.path("alice"), server.path("bob/absolute"));
  for (const path of ["..\\alice", "relative", "absolute"])
    expect(await statusOf(tree.create(`${path}\\diary.txt`))).not.toBe("SUCCESS");
  expect(await statusOf(tree.rename(await tree.create("x", CREATE), "..\\alice\\x"))).not.toBe("SUCCESS");
  expect(readdirSync(server.path("alice"))).toEqual(["diary.txt"]);
  symlinkSync("alice", server.path("admin"));
  expect(await statusOf(connect(server, admin))).toBe("ACCESS_DENIED");
  await server.printed(/a home folder did not open.*symbolic link/);
});

test("a name that is special in a path gets a plain folder of its own", async () => {
  const users = ["..", ".", ".kubesmb", "%2e."].map((name) => ({ name, password: "password" }));
  const server = await serverForOne({ share, users });
  for (const user of users) await (await connect(server, user)).create("mine", CREATE);
  expect(readdirSync(server.root).sort()).toEqual(["%252e.", "%2e", "%2e.", "%2ekubesmb"]);
});

test("a session that logs in again as someone else cannot use the first user's home", async () => {
  const tree = await connect(await serverForOne({ share }));
  await tree.session.logIn({ user: bob });
  expect(await statusOf(tree.create("x", CREATE))).toBe("ACCESS_DENIED");
});

test("changes of the share reach the homes that are in use, and a stranger makes no folder", async () => {
  const server = await serverForOne({
    shares: { share: { ...share, users: [alice] }, other: { users: [bob], storage: { subPath: "other" } } },
  });
  expect([await statusOf(connect(server, bob)), existsSync(server.path("bob"))]).toEqual(["ACCESS_DENIED", false]);
  const tree = await connect(server);
  await server.reload({ shares: { share: { ...share, readOnly: true } } });
  expect(await statusOf(tree.create("x", CREATE))).toBe("ACCESS_DENIED");
  await server.reload({ shares: { share: {} } });
  expect(await statusOf(tree.list())).toBe("NETWORK_NAME_DELETED");
});

test("turning homeFolders on cuts off whoever sees the whole share", async () => {
  const server = await serverForOne();
  const tree = await connect(server);
  await server.reload({ share });
  expect(await statusOf(tree.list())).toBe("NETWORK_NAME_DELETED");
});

test("a durable handle in a home outlives a restart", async () => {
  const server = await serverForOne({ share });
  const file = await (await connect(server)).create("kept", {
    ...CREATE,
    oplock: OplockLevel.BATCH,
    contexts: [contexts.durable()],
  });
  await server.restart();
  const tree = await connect(server);
  await tree.write(await tree.create("kept", { contexts: [contexts.reconnect(file)] }), "back");
  expect(readFileSync(server.path("alice/kept"), "utf8")).toBe("back");
  expect(await names(tree)).toEqual(["kept"]);
});

test("maxSize holds each home by itself", async () => {
  const server = await serverForOne({ share: { ...share, maxSize: "1Mi" } });
  const [hers, his] = [await connect(server), await connect(server, bob)];
  const put = async (tree, name) => statusOf(tree.write(await tree.create(name, CREATE), Buffer.alloc(600_000)));
  expect([await put(hers, "a"), await put(his, "a"), await put(hers, "b")]).toEqual([
    "SUCCESS",
    "SUCCESS",
    "DISK_FULL",
  ]);
});
