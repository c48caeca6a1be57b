/** Opening, writing, reading, renaming and deleting, by clients and by the outside process. */
import * as fs from "node:fs";
import { expect } from "vitest";
import { FileClass } from "../../../server/fscc/file-class.ts";
import { Access } from "../../../server/security/access-mask.ts";
import { Writer } from "../../../server/wire/writer.ts";
import { Disposition, statusOf } from "../../support/smb2-client.ts";
import { File, FOLDERS, NAMES, type Open, onHandle, type Step } from "./world.ts";

const DELETE_ON_CLOSE = 0x1000;
/** No file grows past this. */
const WHOLE = { offset: 0, length: 512 * 1024 };

/** Sends them all before any reply is read. Each lands at its offset, and of two that overlap, the later wins. */
async function writeAll(open: Open, writes: { data: Buffer; offset: number }[]) {
  const { tree, handle, file } = open;
  open.wrote = true;
  const replies = writes.map(({ data, offset }) => statusOf(tree.write(handle, data, offset)));
  const expected = writes.map(({ data, offset }) => {
    if (file.refuses(open, "write", { offset, length: data.length })) return "FILE_LOCK_CONFLICT";
    file.patch(data, offset);
    return "SUCCESS";
  });
  expect(await Promise.all(replies)).toEqual(expected);
  return expected[0];
}

export const fileSteps: Record<string, Step> = {
  async open(world) {
    const [tree, path, how] = [
      world.anyTree(),
      world.anyPath(),
      world.random.pick(["OPEN", "CREATE", "OPEN_IF", "OVERWRITE", "OVERWRITE_IF"]),
    ];
    const old = world.files.get(path);
    const refusal = old
      ? how === "CREATE" && "OBJECT_NAME_COLLISION"
      : ["OPEN", "OVERWRITE"].includes(how) && "OBJECT_NAME_NOT_FOUND";
    const appendOnly = !how.startsWith("OVERWRITE") && world.random.oneIn(3);
    const access = appendOnly ? Access.APPEND_DATA : undefined;
    const opening = tree.create(world.spell(path), { disposition: Disposition[how], access });
    expect(await statusOf(opening)).toBe(refusal || "SUCCESS");
    if (refusal) return;
    const file = old ?? new File();
    if (how.startsWith("OVERWRITE")) file.data = Buffer.alloc(0);
    world.files.set(path, file);
    const handle = await opening;
    expect(handle.size).toBe(file.data.length);
    world.handles.push({ tree, handle, file, appendOnly });
  },
  close: onHandle(async (open, { handles }) => {
    handles.splice(handles.indexOf(open), 1);
    open.file.locks = open.file.locks.filter((lock) => lock.open !== open);
    await open.tree.close(open.handle);
  }),
  write: onHandle((open, { random }) =>
    writeAll(open, [{ data: random.bytes(1 + random.below(300)), offset: random.below(5000) }]),
  ),
  pipeline: onHandle(async (open, { random }) => {
    const anyWrite = () => ({
      data: Buffer.alloc(1 + random.below(random.pick([300, 200_000])), random.bytes(61)),
      offset: random.below(random.pick([5000, 200_000])),
    });
    const writes = Array.from({ length: 2 + random.below(6) }, anyWrite);
    await writeAll(open, random.oneIn(3) ? [...writes, writes[0]] : writes);
    return open.appendOnly ? "append only" : "any access";
  }),
  resize: onHandle(async ({ tree, handle, file, appendOnly }, { random }) => {
    const size = random.below(5000);
    const resizing = tree.setInfo(handle, FileClass.END_OF_FILE, new Writer().u64(size).finish());
    expect(await statusOf(resizing)).toBe(appendOnly ? "ACCESS_DENIED" : "SUCCESS");
    if (!appendOnly) file.data = Buffer.concat([file.data, Buffer.alloc(0)], size);
  }),
  read: onHandle(async (open) => {
    const { tree, handle, file, appendOnly } = open;
    const refusal =
      (appendOnly && "ACCESS_DENIED") ||
      (file.refuses(open, "read", WHOLE) && "FILE_LOCK_CONFLICT") ||
      (file.data.length === 0 && "END_OF_FILE");
    const reading = tree.read(handle, WHOLE.offset, WHOLE.length);
    expect(await statusOf(reading)).toBe(refusal || "SUCCESS");
    if (refusal) return refusal;
    expect((await reading).equals(file.data)).toBe(true);
    return file.outside?.locks.some((lock) => lock.exclusive) ? "past an outside lock" : "SUCCESS";
  }),
  async rename(world) {
    const [tree, from, to, replace] = [world.anyTree(), world.anyPath(), world.anyPath(), world.random.oneIn(2)];
    const file = world.files.get(from);
    if (!file || from === to) return;
    const refusal = world.files.has(to) && (replace ? world.isOpen(to) && "ACCESS_DENIED" : "OBJECT_NAME_COLLISION");
    const handle = await tree.create(world.spell(from));
    expect(await statusOf(tree.rename(handle, to, replace))).toBe(refusal || "SUCCESS");
    await tree.close(handle);
    if (!refusal) world.files.set(to, file).delete(from);
  },
  async delete(world) {
    const [tree, path] = [world.anyTree(), world.anyPath()];
    if (!world.files.has(path) || world.isOpen(path)) return;
    await tree.close(await tree.create(world.spell(path), { options: DELETE_ON_CLOSE }));
    world.files.delete(path);
  },
  async list(world) {
    const folder = `${world.base}/${world.random.pick(FOLDERS)}`;
    const names = NAMES.filter((name) => world.files.has(`${folder}/${name}`));
    expect((await world.anyTree().list(folder)).sort()).toEqual([".", "..", ...names]);
  },
  outsideWrite({ server, files, random, anyPath }) {
    const [path, data] = [anyPath(), random.bytes(100)];
    const file = files.get(path) ?? new File();
    fs.appendFileSync(server.path(path), data);
    file.patch(data, file.data.length);
    files.set(path, file);
  },
  outsideRename({ server, files, anyPath }) {
    const [from, to] = [anyPath(), anyPath()];
    const file = files.get(from);
    if (!file || from === to) return;
    fs.renameSync(server.path(from), server.path(to));
    files.set(to, file).delete(from);
  },
  outsideDelete({ server, files, anyPath }) {
    const path = anyPath();
    if (files.delete(path)) fs.rmSync(server.path(path));
  },
};
