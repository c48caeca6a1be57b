/** How long a client that has gone can hold others up. The core runs in this process, so its timers can be faked. */
import { randomBytes } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { Connection } from "../../../../../server/smb2/connection.ts";
import { openSandbox, Peer } from "../../../../robustness/fuzz/sandbox.ts";
import { alice } from "../../../../support/server.ts";
import { contexts, Disposition, LockFlag, requests, Smb2Client, statusOf } from "../../../../support/smb2-client.ts";

const GUARD_MS = 55_000;
const LOCK = [{ offset: 0, length: 10, flags: LockFlag.EXCLUSIVE | LockFlag.FAIL_IMMEDIATELY }];

/** Opens "file" with a persistent handle that may wait for five minutes, and then loses the connection. */
async function leaveHandle({ lease = 3, shareAccess = 7, locked = false }) {
  const { core, close } = await openSandbox({ continuousAvailability: true });
  onTestFinished(close);
  const connect = async () => {
    const peer = new Peer(core, Connection);
    const client = new Smb2Client(peer.socket);
    await client.negotiate({});
    return { peer, tree: await (await client.logIn({ user: alice })).connectTree("share") };
  };
  const [{ peer, tree }, { tree: rival }] = [await connect(), await connect()];
  const durable = contexts.durableV2(randomBytes(16), { persistent: true, timeoutMs: 300_000 });
  const wanted = [contexts.lease(randomBytes(16), lease, 0), durable];
  const file = await tree.create("file", { disposition: Disposition.CREATE, shareAccess, contexts: wanted });
  if (locked) await tree.lock(file, LOCK);
  const [ofile] = core.openFiles;
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  peer.close();
  await setImmediate();
  return { rival, ofile };
}

test("its locks hold for 55 s, and no longer", async () => {
  const { rival, ofile } = await leaveHandle({ locked: true });
  const theirs = await rival.create("file");
  vi.advanceTimersByTime(GUARD_MS - 1);
  expect(await statusOf(rival.lock(theirs, LOCK))).toBe("LOCK_NOT_GRANTED");
  vi.advanceTimersByTime(1);
  expect(ofile.closed).toBe(true);
  expect(await statusOf(rival.lock(theirs, LOCK))).toBe("SUCCESS");
});

test("an open that needs its lease waits for 55 s, and no longer", async () => {
  const { rival, ofile } = await leaveHandle({ lease: 7, shareAccess: 0 });
  const opening = rival.send(requests.create("file"));
  await opening.interim;
  vi.advanceTimersByTime(GUARD_MS - 1);
  expect(ofile.closed).toBe(false);
  vi.advanceTimersByTime(1);
  expect(await statusOf(opening)).toBe("SUCCESS");
});

test("a handle that is in nobody's way waits as long as its client asked", async () => {
  const { ofile } = await leaveHandle({});
  vi.advanceTimersByTime(300_000 - 1);
  expect(ofile.closed).toBe(false);
  vi.advanceTimersByTime(1);
  expect(ofile.closed).toBe(true);
});
