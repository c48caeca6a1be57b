/** Clients' byte-range locks, and the outside process's fcntl locks. Exclusive meets write, and shared meets read. */
import { expect } from "vitest";
import { openFileLocks } from "../../support/fcntl.ts";
import { LockFlag, requests, statusOf } from "../../support/smb2-client.ts";
import { type File, type Lock, onHandle, overlap, type Step, type World } from "./world.ts";

/** Locks are of whole cells, so that they often meet, and so that one byte of each tells all. */
const CELL = 1000;
const CELLS = 5;

function anyLock({ random }: World): Lock {
  const first = random.below(CELLS);
  return { offset: first * CELL, length: (1 + random.below(CELLS - first)) * CELL, exclusive: random.oneIn(2) };
}

const clash = (a: Lock, b: Lock) => overlap(a, b) && (a.exclusive || b.exclusive);

async function unlock(file: File, named: File["locks"][number]) {
  const { open, offset, length } = named;
  await open.tree.lock(open.handle, [{ offset, length, flags: LockFlag.UNLOCK }]);
  // Of two on the very same range, the exclusive one goes first.
  const same = file.locks.filter((lock) => lock.open === open && lock.offset === offset && lock.length === length);
  file.locks.splice(file.locks.indexOf(same.find((lock) => lock.exclusive) ?? named), 1);
}

export function closeOutside({ openOutside }: World, file: File) {
  file.outside.descriptor.close();
  file.outside = undefined;
  openOutside.delete(file);
}

/** A step of the outside process, on a file that a client has open and that it has or can open too. */
const onSharedFile =
  (step: (file: File, world: World) => unknown): Step =>
  (world) => {
    const { files, handles, random, server } = world;
    const pathOf = (file: File) => [...files.keys()].find((path) => files.get(path) === file);
    const file = random.pick(handles.map((open) => open.file).filter((it) => it.outside ?? pathOf(it)));
    if (!file) return undefined;
    file.outside ??= { descriptor: openFileLocks(server.path(pathOf(file))), locks: [] };
    world.openOutside.add(file);
    return step(file, world);
  };

export const lockSteps: Record<string, Step> = {
  lock: onHandle(async (open, world) => {
    const { tree, handle, file } = open;
    const wanted = anyLock(world);
    const kind = wanted.exclusive ? LockFlag.EXCLUSIVE : LockFlag.SHARED;
    const send = (flags: number) => tree.send(requests.lock(handle, [{ ...wanted, flags }]));
    // A shared lock may stack on its own handle's exclusive one.
    const byClient = file.locks.some((lock) => clash(lock, wanted) && (wanted.exclusive || lock.open !== open));
    const fromOutside = file.outside?.locks.some((lock) => clash(lock, wanted));
    const waits = fromOutside && !byClient && world.random.oneIn(2);
    const sent = send(waits ? kind : kind | LockFlag.FAIL_IMMEDIATELY);
    if (waits) {
      expect(await Promise.race([sent.then(() => "answered"), sent.interim.then(() => "waits")])).toBe("waits");
      file.outside.descriptor.unlockAll();
      file.outside.locks = [];
    }
    const refusal = byClient ? "refused by a client" : fromOutside && !waits && "refused from outside";
    expect(await statusOf(sent)).toBe(refusal ? "LOCK_NOT_GRANTED" : "SUCCESS");
    if (!refusal) file.locks.push({ ...wanted, open });
    return refusal || (waits ? "waited" : "granted");
  }),
  unlock: onHandle(async ({ file }, { random }) => {
    if (file.locks.length > 0) await unlock(file, random.pick(file.locks));
  }),
  outsideLock: onSharedFile(async (file, world) => {
    const { outside } = file;
    const wanted = anyLock(world);
    const { offset, length, exclusive } = wanted;
    const inTheWay = () => file.locks.find((lock) => clash(lock, wanted));
    const granted = outside.descriptor[exclusive ? "write" : "read"](offset, length);
    expect(granted).toBe(!inTheWay());
    if (!granted) {
      if (world.random.oneIn(2)) return "refused";
      let hasIt = false;
      const waiting = outside.descriptor
        .waitFor(exclusive ? "WRLCK" : "RDLCK", offset, length)
        .then(() => (hasIt = true));
      for (let lock = inTheWay(); lock; lock = inTheWay()) {
        expect(hasIt).toBe(false);
        await unlock(file, lock);
      }
      await waiting;
    }
    // An fcntl lock replaces what its holder had there.
    outside.locks = outside.locks.filter((lock) => !overlap(lock, wanted));
    for (let at = offset; at < offset + length; at += CELL) outside.locks.push({ offset: at, length: CELL, exclusive });
    return granted ? "granted" : "waited";
  }),
  outsideLook: onSharedFile((file) => {
    for (let offset = 0; offset < CELLS * CELL; offset += CELL) {
      const over = file.locks.filter((lock) => overlap(lock, { offset, length: 1 }));
      const strongest = over.some((lock) => lock.exclusive) ? "w" : "r";
      expect(file.outside.descriptor.heldAt(offset)).toBe(over.length > 0 ? strongest : "-");
    }
  }),
  outsideClose(world) {
    const file = world.random.pick([...world.openOutside]);
    if (file && world.random.oneIn(3)) closeOutside(world, file);
  },
};
