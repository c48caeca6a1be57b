/**
 * What the opens of one file share. A node exists from the file's first open to its last close.
 * Share modes, locks and leases belong to a stream. Delete-pending belongs to a name or to a named stream.
 */
import { TransferOrder } from "../../async/transfer-order.ts";
import { SmallSet } from "../../collections/small-set.ts";
import { fold } from "../../names/index.ts";
import type { FileStat } from "../../storage/file-stat.ts";
import type { Ofile } from "./ofile.ts";

/** One name of a file. */
export class Link {
  readonly ofiles = new SmallSet<Ofile>();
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
  readonly ofiles = new SmallSet<Ofile>();
  readonly transfers = new TransferOrder();
  /** As stored; "" for the file's own data. */
  name: string;
  deletedBy: Ofile | undefined;

  constructor(name: string) {
    this.name = name;
  }
}

export class Node {
  readonly key: string;
  readonly isDirectory: boolean;
  readonly ofiles = new SmallSet<Ofile>();
  readonly links = new SmallSet<Link>();
  readonly streams = new SmallSet<Stream>();
  /** As last seen or set. */
  attributes: number;

  constructor(stat: FileStat) {
    this.key = stat.key;
    this.isDirectory = stat.kind === "directory";
    this.attributes = stat.attributes;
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
  }
}
