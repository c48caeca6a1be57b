/** From Apple's "Time Machine over SMB Specification", and smbfs_vnops.c and smbfs_smb_2.c of its client. */
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Writer } from "../../../../server/wire/writer.ts";
import { useServer } from "../../../support/fixture.ts";
import { bob } from "../../../support/server.ts";
import { contexts, Disposition, requests, statusOf } from "../../../support/smb2-client.ts";
import { deleteFile, putFile, renameFile } from "../../../support/smb2-files.ts";

const fixture = useServer({
  shares: {
    backups: { timeMachine: true, maxSize: "1Gi", recycleBin: {}, storage: { subPath: "backups" } },
    plain: { storage: { subPath: "plain" } },
  },
});
const { server } = fixture;
const FULL_SYNC = 4;
const DIRECTORY = { disposition: Disposition.CREATE, options: 1 };
const Lease = { RH: 3, RWH: 7 };

async function volumeCapabilities(tree) {
  const query = new Writer().u32(1).u32(0).u64(7).u64(15).finish();
  const root = await tree.create("", { access: 0x80, contexts: [["AAPL", query]] });
  await tree.close(root);
  return root.contexts.get("AAPL").readUInt32LE(24);
}

async function openDurably(tree, path, lease, timeoutMs, options = {}) {
  const [key, guid] = [randomBytes(16), randomBytes(16)];
  const asked = [contexts.durableV2(guid, { timeoutMs }), contexts.lease(key, lease, 0)];
  return { key, guid, ...(await tree.create(path, { disposition: Disposition.OPEN_IF, contexts: asked, ...options })) };
}

/** The client's check for durable handles, which gives the timeout that it got. */
async function probe(tree, timeoutMs) {
  const name = `.com.apple.timemachine.supported-${randomBytes(16).toString("hex")}`;
  const file = await openDurably(tree, name, Lease.RH, timeoutMs, { access: 0x89, shareAccess: 1 });
  expect(file.contexts.get("RqLs")).toHaveLength(52);
  await tree.close(file);
  await deleteFile(tree, name);
  return file.contexts.get("DH2Q").readUInt32LE(0);
}

function fullSync(tree, file) {
  const request = requests.flush(file);
  request.body.writeUInt16LE(0xffff, 2);
  return tree.call(request);
}

test("a first backup runs to its end, through the rename of its bundle and a restart", async () => {
  const guid = randomBytes(16);
  let mac = await fixture.connect({ guid });
  expect((await volumeCapabilities(mac)) & FULL_SYNC).toBe(FULL_SYNC);
  expect(await probe(mac, 0)).toBeGreaterThan(0);
  for (const timeoutMs of [30_000, 960_000]) expect(await probe(mac, timeoutMs)).toBe(timeoutMs);
  const size = await mac.queryInfo(await mac.create("", { access: 0x80 }), 3, { type: 2 });
  expect(Number(size.readBigUInt64LE(0)) * size.readUInt32LE(16) * size.readUInt32LE(20)).toBe(2 ** 30);

  const [first, final] = ["Mac 2026-03-01-091500.incomplete", "Mac.sparsebundle"];
  for (const folder of [first, `${first}/bands`]) await mac.close(await mac.create(folder, DIRECTORY));
  for (const name of ["Info.plist", "Info.bckup", "token"]) await putFile(mac, `${first}/${name}`, "<plist/>");
  const lock = await openDurably(mac, `${first}/lock`, Lease.RWH, 30_000, { shareAccess: 0 });
  const band = await openDurably(mac, `${first}/bands/0`, Lease.RWH, 30_000);
  await mac.write(band, "before ");
  await fullSync(mac, band);
  await fullSync(mac, await mac.create(`${first}/token`, { access: 1 }));
  const bands = await mac.create(`${first}/bands`, { access: 1 });
  const told = mac.send(requests.changeNotify(bands, { filter: 1 }));
  await told.interim;

  await renameFile(mac, first, final);
  await putFile(mac, `${final}/bands/1`, "more");
  expect((await told).body.includes("1", 8, "utf16le")).toBe(true);
  await server.restart();
  mac = await fixture.connect({ guid });
  const reconnect = (path, file) =>
    mac.create(path, { contexts: [contexts.reconnectV2(file, file.guid), contexts.lease(file.key, Lease.RWH, 0)] });
  const [lockAgain, bandAgain] = [await reconnect(`${final}/lock`, lock), await reconnect(`${final}/bands/0`, band)];
  await mac.write(bandAgain, "after", 7);
  await fullSync(mac, bandAgain);
  await mac.close(bandAgain);
  await mac.setInfo(lockAgain, 13, Buffer.of(1));
  await mac.close(lockAgain);
  await deleteFile(mac, `${final}/bands/1`);

  expect(readFileSync(server.path("backups", final, "bands/0"), "utf8")).toBe("before after");
  expect(readdirSync(server.path("backups", final)).sort()).toEqual(["Info.bckup", "Info.plist", "bands", "token"]);
  expect(existsSync(server.path("backups/#recycle"))).toBe(false);
});

test("another user's open file keeps its folder in place", async () => {
  fixture.put("backups/held/a");
  await (await fixture.connect({ user: bob })).create("held/a");
  expect(await statusOf(renameFile(await fixture.connect(), "held", "moved"))).toBe("ACCESS_DENIED");
});

test("any other share offers no full sync, and refuses that rename as Windows does", async () => {
  fixture.put("plain/held/a");
  const tree = await fixture.connect({ share: "plain" });
  expect((await volumeCapabilities(tree)) & FULL_SYNC).toBe(0);
  await tree.create("held/a");
  expect(await statusOf(renameFile(tree, "held", "moved"))).toBe("ACCESS_DENIED");
});
