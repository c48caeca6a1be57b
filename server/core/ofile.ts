/**
 * An ofile is one open of a file, a folder or a named stream. What can be done with one is in `file/`.
 *
 * - opening: it counts for share modes, but no client has it yet.
 * - open: it has a caller.
 * - disconnected: a durable handle with no caller, which waits for its client. It keeps its locks and lease.
 * - closed: requests fail with FILE_CLOSED.
 */
import { andFinally, andThen, type Soon } from "../soon.ts";
import type { DiskFile } from "../storage/disk-file.ts";
import type { Content } from "../storage/content.ts";
import type { FileStat } from "../storage/file-stat.ts";
import { Attribute } from "../wire/attributes.ts";
import type { FileTime } from "../wire/filetime.ts";
import { SmbError, Status } from "../wire/status.ts";
import type { Lease } from "./caching/lease.ts";
import { reportChange } from "./changes.ts";
import type { Core } from "./core.ts";
import type { CreateIdentity, Durability } from "./durable/durability.ts";
import { closeOfile } from "./file/close.ts";
import type { Link, Node, Place, Stream } from "./node.ts";
import { FileAction, NotifyFilter } from "./notify/index.ts";
import type { Caller, Session } from "./session.ts";
import type { Share } from "./share.ts";
import type { Tree } from "./tree.ts";
import type { User } from "./user.ts";
import { Latch } from "./latch.ts";

export interface OfileInit {
  /** Given for a handle that an earlier process saved. */
  id?: number;
  share: Share;
  user: User;
  file: DiskFile;
  access: number;
  shareAccess: number;
  options: number;
}

export class Ofile {
  readonly core: Core;
  readonly id: number;
  readonly share: Share;
  /** Who opened it. */
  readonly user: User;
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
  linkTarget: string | undefined;
  /** `CreateOption` bits. */
  options: number;
  caller: Caller | undefined;
  clientAddress = "";
  lease: Lease | undefined;
  durability: Durability | undefined;
  /** Given by an SMB 3 client that asked for a durable handle. */
  origin: CreateIdentity | undefined;
  appInstanceId: string | undefined;
  createAction = 0;
  deleteOnClose = false;
  position = 0;
  /** Whether its data has been changed through this handle. */
  modified = false;
  /** A modification time that the client set or froze, which this handle's writes leave alone. */
  keptWriteTime: FileTime | undefined;
  #closed = false;
  #closing: Soon<void> = undefined;
  #changes = 0;
  #changesDone: Latch | undefined;
  #closeListeners: (() => void)[] | undefined;

  constructor(place: Place, init: OfileInit) {
    this.core = init.share.core;
    this.id = init.id ?? this.core.nextOfileId();
    this.share = init.share;
    this.user = init.user;
    this.node = place.node;
    this.link = place.link;
    this.stream = place.stream;
    this.file = init.file;
    this.content = place.stream.name === "" ? init.file : init.file.streams.content(() => place.stream.name);
    this.access = init.access;
    this.shareAccess = init.shareAccess;
    this.options = init.options;
    this.core.ofiles.set(this.id, this);
    this.node.add(this);
  }

  get session(): Session {
    return this.#caller.session;
  }

  get tree(): Tree {
    return this.#caller.tree;
  }

  get #caller(): Caller {
    if (!this.caller) throw new SmbError(Status.FILE_CLOSED);
    return this.caller;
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
    return this.#closed;
  }

  /** Whether it has any of `rights`. The share may allow less now than when the file was opened. */
  has(rights: number): boolean {
    return (this.access & rights & this.share.grantFor(this.user).mask) !== 0;
  }

  /** Throws unless it is open and has any of `rights`. */
  require(rights: number): void {
    if (this.closed) throw new SmbError(Status.FILE_CLOSED);
    if (!this.has(rights)) throw new SmbError(Status.ACCESS_DENIED);
  }

  /** The file as it is on disk now, with the sizes of this open's stream. It needs no right. */
  info(): Soon<FileStat> {
    return this.content === this.file ? andThen(this.file.stat(), (stat) => this.#seen(stat)) : this.#streamInfo();
  }

  async #streamInfo(): Promise<FileStat> {
    const stat = await this.file.stat();
    const length = await this.content.length();
    return { ...this.#seen(stat), ...length, kind: "file", attributes: stat.attributes & ~Attribute.DIRECTORY };
  }

  #seen(stat: FileStat): FileStat {
    this.node.attributes = stat.attributes;
    return stat;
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

  notify(action: number, filter: number): void {
    reportChange(this.share, this.path, action, filter, this.stream.name || undefined);
  }

  /** Reports a change of data, in a named stream's own terms if this is one. */
  notifyModified(filter: number): void {
    if (this.stream.name === "") this.notify(FileAction.MODIFIED, filter);
    else this.notify(FileAction.MODIFIED_STREAM, NotifyFilter.STREAM_WRITE | NotifyFilter.STREAM_SIZE);
  }

  attach(caller: Caller): void {
    this.caller = caller;
    this.clientAddress = caller.session.client.address;
    caller.session.ofiles.add(this);
    caller.tree.ofiles.add(this);
  }

  /** Ends all that belongs to the client's connection. */
  detach(): void {
    const { caller } = this;
    if (!caller) return;
    this.stream.locks.abandonWaits(this);
    this.core.notifier.closed(this);
    caller.tree.odirs.closeOn(this);
    caller.session.ofiles.delete(this);
    caller.tree.ofiles.delete(this);
    this.caller = undefined;
  }

  /** Runs as soon as a close begins, whoever asked for it. */
  onClose(listener: () => void): void {
    (this.#closeListeners ??= []).push(listener);
  }

  /** The handle is gone even if this fails. The error tells of data that may not have reached the disk. */
  close(): Soon<void> {
    if (!this.#closed) {
      this.#closed = true;
      this.#closeListeners?.forEach((listener) => listener());
      this.#closing = closeOfile(this);
    }
    return this.#closing;
  }

  /** A close that no client waits for: a failure is logged. */
  async discard(): Promise<void> {
    try {
      await this.close();
    } catch (error) {
      this.core.report(`closing ${this.share.name}/${this.path}`, error);
    }
  }
}
