/**
 * A file's sidecar is a folder in `.kubesmb/files` for what its xattrs cannot take: large streams, and values that are
 * too long, or all of them on a volume without xattrs. It is named by the file's inode and generation, so it follows renames.
 *
 * `cp -a` copies the xattr that points at a sidecar, and the server cannot know. So a sidecar that is pointed at is changed
 * only by the open that made it: the next open makes a new edition, and the sweeper looks for copies before one is removed.
 */
import { andThen, orElse, type Soon } from "../async/soon.ts";
import { Errno } from "../native/flags.ts";
import type { FileRecord } from "../native/record.ts";
import { hasErrno, ignoring, type Report } from "./errors.ts";
import { examine } from "./examine.ts";
import type { FileData } from "./file-data.ts";
import { PRIVATE_FOLDER, type PrivateFiles } from "./private-files.ts";
import type { Root } from "./root.ts";
import { editionAfter, inodeIn, isEditionOf, plainSidecar, pointerOf, stemOf } from "./sidecar-names.ts";
import { type Searched, SidecarSweeper } from "./sidecar-sweeper.ts";
import { decodeValues, encodeValues } from "./sidecar-values.ts";
import { hasFolder, isInSnapshot } from "./snapshots.ts";
import { SIDECAR } from "./xattr-names.ts";

const FOLDER = "files";
const VALUES_FILE = "values";

const openSidecars = new Set<Sidecars>();

/** Where one share lies inside another, a file's sidecar is under whichever root first needed it. */
export class Sidecars {
  readonly files: PrivateFiles;
  readonly hasXattrs: boolean;
  readonly #root: Root;
  readonly #prefix: string;
  /** Those under this root, by inode. Two shares of one folder have the same map. */
  readonly #ids: Map<string, string[]>;
  readonly #sweeper: SidecarSweeper;
  /** Itself first, then those of the shares that overlap this one. */
  #related: Sidecars[] = [this];
  #isSnapshot = false;

  private constructor(files: PrivateFiles, root: Root, rootPath: string, hasXattrs: boolean, report: Report) {
    this.files = files;
    this.hasXattrs = hasXattrs;
    this.#root = root;
    this.#prefix = rootPath === "/" ? "/" : `${rootPath}/`;
    const twin = [...openSidecars].find((other) => other.#prefix === this.#prefix);
    this.#ids = twin ? twin.#ids : new Map();
    this.#sweeper = new SidecarSweeper(files, {
      roots: () => [...new Map(this.#related.map((other) => [other.#prefix, other.#searched()])).values()],
      locate: (record) => this.locate(record),
      report,
      erase: (id) => this.erase(id),
    });
  }

  static async open(
    files: PrivateFiles,
    root: Root,
    rootPath: string,
    report: Report,
    isSnapshot = false,
  ): Promise<Sidecars> {
    const hasXattrs = await orElse(
      () =>
        andThen(
          root.call("metadata", (job, fd) => job.add("getXattr", fd, SIDECAR)),
          () => true,
        ),
      (error) => !hasErrno(error, Errno.ENOTSUP),
    );
    const ids = await files.list(FOLDER).catch(ignoring(Errno.EACCES));
    // With xattrs each file says that it has a sidecar. Without, going on would serve every file with no ACL.
    if (!ids && !hasXattrs) throw new Error(`cannot serve ${rootPath}: its ${PRIVATE_FOLDER} folder is not readable`);
    const sidecars = new Sidecars(files, root, rootPath, hasXattrs, report);
    for (const id of ids ?? []) sidecars.#remember(id);
    // A snapshot lies inside the live share, but neither may use the other's sidecars.
    sidecars.#isSnapshot = isSnapshot;
    if (isSnapshot) return sidecars;
    await sidecars.#sweeper.resume();
    for (const other of openSidecars) {
      if (!other.#prefix.startsWith(sidecars.#prefix) && !sidecars.#prefix.startsWith(other.#prefix)) continue;
      other.#related.push(sidecars);
      sidecars.#related.push(other);
    }
    openSidecars.add(sidecars);
    return sidecars;
  }

  close(): void {
    this.#sweeper.close();
    openSidecars.delete(this);
    for (const other of openSidecars) other.#related = other.#related.filter((it) => it !== this);
  }

  /** The sidecar that the file names. A copy of a file, or of the volume, still points at the original's. */
  of(record: FileRecord): string | undefined {
    const named = pointerOf(record);
    if (named) return named;
    // A file handle differs in a snapshot, and with it a generation that is no birth time.
    if (this.#isSnapshot && record.born === 0n) return this.#ids.get(String(record.inode))?.at(-1);
    for (const other of this.#related) {
      if (other.#ids.size > 0 && other.#has(plainSidecar(record))) return plainSidecar(record);
    }
    return undefined;
  }

  /**
   * The sidecar that the file reads from, if there is one. A backup of a live volume can hold a pointer and another
   * edition than it names, so the newest that is there stands in.
   */
  async locate(record: FileRecord): Promise<string | undefined> {
    const id = this.of(record);
    if (id === undefined || this.#home(id).#has(id)) return id;
    // Another server on the volume may have made it.
    for (const other of this.#related) {
      if ((await other.files.list(`${FOLDER}/${id}`)).length === 0) continue;
      other.#remember(id);
      return id;
    }
    return this.#newest(stemOf(id));
  }

  newEdition(record: FileRecord): string {
    return editionAfter(record, this.#newest(plainSidecar(record)));
  }

  /** The record with its sidecar's values, if it has one. */
  whole(record: FileRecord): Soon<FileRecord> {
    return this.of(record) === undefined ? record : this.merge(record);
  }

  /** Adds the sidecar's values to the record's xattrs. */
  async merge(record: FileRecord): Promise<FileRecord> {
    const id = await this.locate(record);
    for (const [name, value] of id === undefined ? [] : await this.values(id)) {
      record.xattrs ??= new Map();
      record.xattrs.set(name, { length: value.length, value });
    }
    return record;
  }

  async values(id: string): Promise<Map<string, Buffer>> {
    const bytes = await this.#home(id).files.read(pathOf(id, VALUES_FILE)).catch(ignoring(Errno.ENOENT));
    return bytes ? decodeValues(bytes) : new Map();
  }

  saveValues(id: string, values: Map<string, Buffer>): Promise<void> {
    return this.write(id, VALUES_FILE, encodeValues(values));
  }

  async write(id: string, name: string, bytes: Buffer): Promise<void> {
    this.files.checkWritable();
    const home = this.#home(id);
    await home.files.write(pathOf(id, name), bytes, { sync: true });
    home.#remember(id);
  }

  /** Runs `use` on one of the sidecar's files. */
  async withFile<T>(id: string, name: string, access: "read" | "write", use: (data: FileData) => Soon<T>): Promise<T> {
    if (access === "write") this.files.checkWritable();
    const [{ files }, path] = [this.#home(id), pathOf(id, name)];
    const done = await files.withFile(path, access, async (data) => {
      if (access === "read" || (await examine(data.descriptor)).links === 1) return { result: await use(data) };
      // An earlier edition has the same file.
      await files.writeCopy(path, data);
      return undefined;
    });
    return done ? done.result : files.withFile(path, access, use);
  }

  removeFile(id: string, name: string): Promise<void> {
    return this.#home(id).files.remove(pathOf(id, name));
  }

  /** The two share their files, until one is written. */
  async copy(from: string, to: string): Promise<void> {
    this.files.checkWritable();
    // An edition stays under the root that had the last, where an inner share that is served alone looks for it.
    const home = this.#home(stemOf(from) === stemOf(to) ? from : to);
    const names = await this.#home(from).files.list(`${FOLDER}/${from}`);
    home.#remember(to);
    await home.files.makeFolder(`${FOLDER}/${to}`);
    for (const name of names) await this.withFile(from, name, "read", (it) => home.files.link(pathOf(to, name), it));
    await home.files.syncFolder(`${FOLDER}/${to}`);
  }

  /** For the sidecars of a file that is gone. One that it only pointed at is another file's, and stays. */
  async retireAll(record: FileRecord): Promise<void> {
    for (const other of this.#related) {
      for (const id of other.#ids.get(String(record.inode)) ?? []) {
        if (isEditionOf(plainSidecar(record), id)) await this.retire(id);
      }
    }
  }

  /** A new file that has the inode and generation of one that is gone must not inherit from it. */
  eraseNamesake(record: FileRecord): Promise<void> | undefined {
    const id = this.of(record);
    return id === undefined ? undefined : this.erase(id);
  }

  /** Its file no longer needs it. */
  retire(id: string): Promise<void> {
    return this.hasXattrs ? this.#home(id).#sweeper.retire(id) : this.erase(id);
  }

  async erase(id: string): Promise<void> {
    const home = this.#home(id);
    const others = home.#ids.get(inodeIn(id))?.filter((it) => it !== id) ?? [];
    if (others.length > 0) home.#ids.set(inodeIn(id), others);
    else home.#ids.delete(inodeIn(id));
    await home.files.removeFolder(`${FOLDER}/${id}`);
  }

  /**
   * A snapshot reads the sidecars that were taken with it. A copy that was made without them has only the live ones, and
   * so has every snapshot for a share that shows it as an ordinary folder.
   */
  #searched(): Searched {
    const twins = this.#related.filter((other) => other.#prefix === this.#prefix);
    return {
      root: this.#root,
      passesOver: async (folder) =>
        twins.every(({ files }) => isInSnapshot(files.config, folder)) &&
        hasFolder(this.#root, `${folder}/${PRIVATE_FOLDER}/${FOLDER}`),
    };
  }

  #newest(stem: string): string | undefined {
    const ids = this.#related.flatMap((other) => other.#ids.get(inodeIn(stem)) ?? []);
    return ids
      .filter((id) => isEditionOf(stem, id))
      .sort()
      .at(-1);
  }

  #has(id: string): boolean {
    return this.#ids.get(inodeIn(id))?.includes(id) ?? false;
  }

  #remember(id: string): void {
    if (!this.#has(id)) this.#ids.set(inodeIn(id), [...(this.#ids.get(inodeIn(id)) ?? []), id]);
  }

  #home(id: string): Sidecars {
    return this.#related.find((other) => other.#has(id)) ?? this;
  }
}

function pathOf(id: string, name: string): string {
  return `${FOLDER}/${id}/${name}`;
}
