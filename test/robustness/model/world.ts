/** What the model believes of the folder, the clients' handles and everybody's locks. */
import type { openFileLocks } from "../../support/fcntl.ts";
import type { TestServer } from "../../support/server.ts";
import type { Handle, Smb2Tree } from "../../support/smb2-client.ts";
import { Random } from "../random.ts";

export const FOLDERS = ["one", "two"];
export const NAMES = ["a.txt", "b.txt", "long name.text"];

export interface Range {
  offset: number;
  length: number;
}

export interface Lock extends Range {
  exclusive: boolean;
}

export interface Open {
  tree: Smb2Tree;
  handle: Handle;
  file: File;
  /** It has FILE_APPEND_DATA, and may not read or write otherwise. */
  appendOnly: boolean;
  wrote?: boolean;
}

export const overlap = (a: Range, b: Range) => a.offset < b.offset + b.length && b.offset < a.offset + a.length;

export class File {
  data = Buffer.alloc(0);
  /** Those of clients. */
  locks: (Lock & { open: Open })[] = [];
  /** The outside process's descriptor, and its locks. None of these overlap. */
  outside?: { descriptor: ReturnType<typeof openFileLocks>; locks: Lock[] };

  patch(data: Buffer, offset: number) {
    this.data = Buffer.concat([this.data], Math.max(this.data.length, offset + data.length));
    data.copy(this.data, offset);
  }

  /** An exclusive lock stops other handles, and a shared one every write. The outside process's stop nothing. */
  refuses(open: Open, what: "read" | "write", range: Range) {
    return this.locks.some((lock) => overlap(lock, range) && (lock.exclusive ? lock.open !== open : what === "write"));
  }
}

export class World {
  /** By path, in lower case as it is on disk. */
  readonly files = new Map<string, File>();
  readonly handles: Open[] = [];
  /** Those that the outside process has open, which may have lost their names. */
  readonly openOutside = new Set<File>();
  readonly random: Random;
  readonly server: TestServer;
  readonly trees: Smb2Tree[];
  readonly base: string;

  constructor(seed: number, server: TestServer, trees: Smb2Tree[]) {
    this.random = new Random(seed);
    this.server = server;
    this.trees = trees;
    this.base = `seed${seed}`;
  }

  anyPath = () => `${this.base}/${this.random.pick(FOLDERS)}/${this.random.pick(NAMES)}`;
  anyTree = () => this.random.pick(this.trees);
  isOpen = (path: string) => this.handles.some(({ file }) => file === this.files.get(path));
  /** Clients name a file that exists in either case. */
  spell = (path: string) => (this.files.has(path) && this.random.oneIn(2) ? path.toUpperCase() : path);
}

/** It may give a word for what came of it, so that the test can tell that each outcome was met. */
export type Step = (world: World) => unknown;

export const onHandle =
  (step: (open: Open, world: World) => Promise<unknown>): Step =>
  (world) =>
    world.handles.length > 0 && step(world.random.pick(world.handles), world);
