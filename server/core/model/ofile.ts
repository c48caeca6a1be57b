/**
 * An ofile is one open of a file, a folder or a named stream. What can be done with one is in `operations/`.
 *
 * - opening: it counts for share modes, but no client has it yet.
 * - open: it has a caller.
 * - disconnected: a durable handle with no caller, which waits for its client. It keeps its locks and lease.
 * - closed: requests fail with FILE_CLOSED.
 */
import { Latch } from "../../async/latch.ts";
import { Once } from "../../async/once.ts";
import { andFinally, andThen, type Soon } from "../../async/soon.ts";
import { Access, READ_ONLY_ACCESS } from "../../security/access-mask.ts";
import type { Content } from "../../storage/content.ts";
import type { DiskFile } from "../../storage/disk-file.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import { Attribute } from "../../wire/attributes.ts";
import type { FileTime } from "../../wire/filetime.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { asShown } from "./hidden-names.ts";
import type { Link, Node, Stream } from "./node.ts";
import type { Caller, Session } from "./session.ts";
import type { Share } from "./share.ts";
import type { User } from "./user.ts";

/** Who opened it, and for what. */
export interface OpenTerms {
  share: Share;
  user: User;
  access: number;
  shareAccess: number;
  options: number;
}

interface Place {
  node: Node;
  link: Link;
  stream: Stream;
  file: DiskFile;
  linkTarget: string | undefined;
}

export class Ofile {
  readonly id: number;
  readonly share: Share;
  user: User;
  readonly node: Node;
  readonly link: Link;
  readonly stream: Stream;
  readonly file: DiskFile;
  readonly access: number;
  readonly shareAccess: number;
  readonly openedAt = Date.now();
  /** The data of `stream`. */
  readonly content: Content;
  /** Where it leads, if its name is a symbolic link. */
  readonly linkTarget: string | undefined;
  readonly closing = new Once();
  /** `CreateOption` bits. */
  options: number;
  deleteOnClose = false;
  position = 0;
  /** Whether its data has been changed through this handle. */
  modified = false;
  /** A modification time that the client set or froze, which this handle's writes leave alone. */
  keptWriteTime: FileTime | undefined;
  #caller: Caller | undefined;
  #clientAddress = "";
  #changes = 0;
  #changesDone: Latch | undefined;
  #closeListeners: (() => void)[] | undefined;

  constructor(id: number, terms: OpenTerms, { node, link, stream, file, linkTarget }: Place) {
    this.id = id;
    this.share = terms.share;
    this.user = terms.user;
    this.node = node;
    this.link = link;
    this.stream = stream;
    this.file = file;
    this.access = terms.access;
    this.shareAccess = terms.shareAccess;
    this.content = stream.name === "" ? file : file.streams.content(() => stream.name);
    this.linkTarget = linkTarget;
    this.options = terms.options;
  }

  get caller(): Caller | undefined {
    return this.#caller;
  }

  /** Of its last caller. */
  get clientAddress(): string {
    return this.#clientAddress;
  }

  get session(): Session {
    if (!this.#caller) throw new SmbError(Status.FILE_CLOSED);
    return this.#caller.session;
  }

  /** The file as it was found. */
  get openedAs(): FileStat {
    return this.file.openedAs;
  }

  /** Its disk path, which follows renames. */
  get path(): string {
    return this.share.diskPath(this.link.absolutePath);
  }

  /** A folder's named stream is no directory. */
  get isDirectory(): boolean {
    return this.node.isDirectory && this.stream.name === "";
  }

  get deletePending(): boolean {
    return !!(this.link.deletedBy ?? this.stream.deletedBy);
  }

  get closed(): boolean {
    return this.closing.begun;
  }

  /** Whether it has any of `rights`. The share may allow less now than when the file was opened. */
  has(rights: number): boolean {
    return (this.access & rights & this.share.grantFor(this.user).mask) !== 0;
  }

  /** Throws unless it is open and has any of `rights`. */
  require(rights: number): void {
    if (this.closed) throw new SmbError(Status.FILE_CLOSED);
    if (!this.has(rights)) throw new SmbError(Status.ACCESS_DENIED);
    if (this.share.volume.isSnapshot && !(rights & (READ_ONLY_ACCESS | Access.ACCESS_SYSTEM_SECURITY)))
      throw new SmbError(Status.MEDIA_WRITE_PROTECTED);
  }

  /** The file as it is on disk now, with the sizes of this open's stream. It needs no right. See `DiskFile.stat`. */
  info(toShow = false): Soon<FileStat> {
    return this.content === this.file
      ? andThen(this.file.stat(toShow), (stat) => this.#seen(stat))
      : this.#streamInfo();
  }

  async #streamInfo(): Promise<FileStat> {
    const stat = await this.file.stat();
    const length = await this.content.length();
    const shown = this.#seen(stat);
    return { ...shown, ...length, kind: "file", attributes: shown.attributes & ~Attribute.DIRECTORY };
  }

  #seen(stat: FileStat): FileStat {
    this.node.attributes = stat.attributes;
    return this.share.volume.nameRules.hides ? asShown(this.share, this.path, stat) : stat;
  }

  /** Runs a change that a close has to wait for. */
  changing<T>(change: () => Soon<T>): Soon<T> {
    this.#changes++;
    return andFinally(change, () => {
      if (--this.#changes > 0) return;
      this.#changesDone?.open();
      this.#changesDone = undefined;
    });
  }

  get changesUnderWay(): Promise<void> | undefined {
    if (this.#changes === 0) return undefined;
    this.#changesDone ??= new Latch();
    return this.#changesDone.opened;
  }

  attach(caller: Caller): void {
    this.#caller = caller;
    this.#clientAddress = caller.session.client.address;
    caller.session.ofiles.add(this);
    caller.tree.ofiles.add(this);
  }

  detach(): void {
    this.#caller?.session.ofiles.delete(this);
    this.#caller?.tree.ofiles.delete(this);
    this.#caller = undefined;
  }

  /** Runs as soon as a close begins, whoever asked for it. */
  onClose(listener: () => void): void {
    (this.#closeListeners ??= []).push(listener);
  }

  tellOfClose(): void {
    this.#closeListeners?.forEach((listener) => listener());
  }
}
