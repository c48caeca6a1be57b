/**
 * What the opens of one file share. A node exists from the file's first open to its last close.
 * Share modes, locks and leases belong to a stream. Delete-pending belongs to a name or to a named stream.
 */
import { fold } from "../names/index.ts";
import type { FileStat } from "../storage/file-stat.ts";
import type { Lease } from "./caching/lease.ts";
import type { Core } from "./core.ts";
import { Few } from "./few.ts";
import type { Ofile } from "./ofile.ts";
import { RangeLocks } from "./range-locks.ts";
import type { Share } from "./share.ts";
import { TransferOrder } from "./transfer-order.ts";

/** One name of a file. */
export class Link {
  readonly ofiles = new Few<Ofile>();
  absolutePath: string;
  /** The directory entry's own key, which differs from the node's for a symbolic link. */
  readonly entryKey: string;
  /** The open that asked for the delete, while one is pending. */
  deletedBy: Ofile | undefined;

  constructor(absolutePath: string, entryKey: string) {
    this.absolutePath = absolutePath;
    this.entryKey = entryKey;
  }
}

export class Stream {
  readonly ofiles = new Few<Ofile>();
  readonly leases = new Few<Lease>();
  readonly locks: RangeLocks;
  readonly transfers = new TransferOrder();
  /** As stored; "" for the file's own data. */
  name: string;
  deletedBy: Ofile | undefined;

  constructor(core: Core, name: string) {
    this.name = name;
    this.locks = new RangeLocks(core);
  }
}

export class Node {
  readonly core: Core;
  readonly key: string;
  readonly isDirectory: boolean;
  readonly ofiles = new Few<Ofile>();
  readonly links = new Few<Link>();
  readonly streams = new Few<Stream>();
  /** As last seen or set. */
  attributes: number;

  private constructor(core: Core, stat: FileStat) {
    this.core = core;
    this.key = stat.key;
    this.isDirectory = stat.kind === "directory";
    this.attributes = stat.attributes;
  }

  /** The node, link and stream for a new open, which must join them before anything else runs. */
  static placeFor(share: Share, stat: FileStat, path: string, entryKey: string, streamName: string): Place {
    const { core } = share;
    const node = core.nodes.get(stat.key) ?? new Node(core, stat);
    const absolutePath = share.absolutePath(path);
    node.attributes = stat.attributes;
    return {
      node,
      link: node.link(absolutePath) ?? new Link(absolutePath, entryKey),
      stream: node.stream(streamName) ?? new Stream(core, streamName),
    };
  }

  get deletePending(): boolean {
    return [...this.links].some((link) => link.deletedBy);
  }

  link(absolutePath: string): Link | undefined {
    for (const link of this.links) if (link.absolutePath === absolutePath) return link;
    return undefined;
  }

  stream(name: string): Stream | undefined {
    for (const stream of this.streams) if (stream.name === name || fold(stream.name) === fold(name)) return stream;
    return undefined;
  }

  add(ofile: Ofile): void {
    this.core.nodes.set(this.key, this);
    this.links.add(ofile.link);
    this.streams.add(ofile.stream);
    this.ofiles.add(ofile);
    ofile.link.ofiles.add(ofile);
    ofile.stream.ofiles.add(ofile);
  }

  remove(ofile: Ofile): void {
    this.ofiles.delete(ofile);
    ofile.link.ofiles.delete(ofile);
    ofile.stream.ofiles.delete(ofile);
    if (ofile.link.ofiles.size === 0) this.links.delete(ofile.link);
    if (ofile.stream.ofiles.size === 0) this.streams.delete(ofile.stream);
    if (this.ofiles.size === 0) this.core.nodes.delete(this.key);
  }
}

export interface Place {
  node: Node;
  link: Link;
  stream: Stream;
}
