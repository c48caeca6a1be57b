/** Three clients and another process take turns on one folder. Every answer, and at the end the disk, must match a model. */
import * as fs from "node:fs";
import { expect, test } from "vitest";
import { FileClass } from "../../server/fscc/file-class.ts";
import { Writer } from "../../server/wire/writer.ts";
import { useServer } from "../support/fixture.ts";
import { Dialect, Disposition, type Handle, type Smb2Tree, statusOf } from "../support/smb2-client.ts";
import { Random } from "./random.ts";

const STEPS = 300;
const FOLDERS = ["one", "two"];
const NAMES = ["a.txt", "b.txt", "long name.text"];
const DELETE_ON_CLOSE = 0x1000;

interface File {
  data: Buffer;
}

const fixture = useServer();

class World {
  /** By path, in lower case as it is on disk. */
  readonly files = new Map<string, File>();
  readonly handles: { tree: Smb2Tree; handle: Handle; file: File }[] = [];
  readonly random: Random;
  readonly trees: Smb2Tree[];
  readonly base: string;

  constructor(seed: number, trees: Smb2Tree[]) {
    this.random = new Random(seed);
    this.trees = trees;
    this.base = `seed${seed}`;
  }

  anyPath = () => `${this.base}/${this.random.pick(FOLDERS)}/${this.random.pick(NAMES)}`;
  anyTree = () => this.random.pick(this.trees);
  isOpen = (path: string) => this.handles.some(({ file }) => file === this.files.get(path));
  /** Clients name a file that exists in either case. */
  spell = (path: string) => (this.files.has(path) && this.random.oneIn(2) ? path.toUpperCase() : path);
}

function patch(file: File, data: Buffer, offset: number) {
  file.data = Buffer.concat([file.data], Math.max(file.data.length, offset + data.length));
  data.copy(file.data, offset);
}

type Step = (world: World) => unknown;
const onHandle =
  (step: (open: World["handles"][number], world: World) => Promise<unknown>): Step =>
  (world) =>
    world.handles.length > 0 && step(world.random.pick(world.handles), world);

const steps: Record<string, Step> = {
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
    const opening = tree.create(world.spell(path), { disposition: Disposition[how] });
    expect(await statusOf(opening)).toBe(refusal || "SUCCESS");
    if (refusal) return;
    const file = old ?? { data: Buffer.alloc(0) };
    if (how.startsWith("OVERWRITE")) file.data = Buffer.alloc(0);
    world.files.set(path, file);
    const handle = await opening;
    expect(handle.size).toBe(file.data.length);
    world.handles.push({ tree, handle, file });
  },
  close: onHandle((open, { handles }) => open.tree.close(handles.splice(handles.indexOf(open), 1)[0].handle)),
  write: onHandle(({ tree, handle, file }, { random }) => {
    const [data, offset] = [random.bytes(1 + random.below(300)), random.below(5000)];
    patch(file, data, offset);
    return tree.write(handle, data, offset);
  }),
  resize: onHandle(({ tree, handle, file }, { random }) => {
    file.data = Buffer.concat([file.data, Buffer.alloc(0)], random.below(5000));
    return tree.setInfo(handle, FileClass.END_OF_FILE, new Writer().u64(file.data.length).finish());
  }),
  read: onHandle(async ({ tree, handle, file }) => {
    if (file.data.length === 0) expect(await statusOf(tree.read(handle))).toBe("END_OF_FILE");
    else expect((await tree.read(handle)).equals(file.data)).toBe(true);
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
  outsideWrite({ files, random, anyPath }) {
    const [path, data] = [anyPath(), random.bytes(100)];
    const file = files.get(path) ?? { data: Buffer.alloc(0) };
    fs.appendFileSync(fixture.server.path(path), data);
    patch(file, data, file.data.length);
    files.set(path, file);
  },
  outsideRename({ files, anyPath }) {
    const [from, to] = [anyPath(), anyPath()];
    const file = files.get(from);
    if (!file || from === to) return;
    fs.renameSync(fixture.server.path(from), fixture.server.path(to));
    files.set(to, file).delete(from);
  },
  outsideDelete({ files, anyPath }) {
    const path = anyPath();
    if (files.delete(path)) fs.rmSync(fixture.server.path(path));
  },
};

test.each([1, 2, 3])(
  "random work by clients and an outside writer agrees with the model, from seed %i",
  async (seed) => {
    const clients = [{}, { encrypt: true }, { dialect: Dialect.SMB_2_1 }];
    const world = new World(seed, await Promise.all(clients.map((options) => fixture.connect(options))));
    fixture.put(...FOLDERS.map((folder) => `${world.base}/${folder}/`));
    for (let count = 0; count < STEPS; count++) {
      const name = world.random.pick(Object.keys(steps));
      try {
        await steps[name](world);
      } catch (cause) {
        throw new Error(`step ${count}, ${name}, went wrong`, { cause });
      }
    }
    for (const { tree, handle } of world.handles) await tree.close(handle);
    const onDisk = FOLDERS.flatMap((folder) =>
      fs.readdirSync(fixture.server.path(world.base, folder)).map((name) => `${world.base}/${folder}/${name}`),
    );
    expect(new Map(onDisk.map((path) => [path, { data: fs.readFileSync(fixture.server.path(path)) }]))).toEqual(
      world.files,
    );
  },
);
