import { randomInt } from "node:crypto";
import type { FileStat } from "../../storage/file-stat.ts";
import type { Quota } from "./limits.ts";
import type { Found } from "./lookup/index.ts";
import { Link, Node, Stream } from "./node.ts";
import { Ofile, type OpenTerms } from "./ofile.ts";

/** Every ofile, with the durable ones that wait for their client, and the nodes that they share. */
export class OpenFiles implements Iterable<Ofile> {
  readonly #ofiles = new Map<number, Ofile>();
  /** By `FileStat.key`, so shares of one folder meet in the same nodes. */
  readonly #nodes = new Map<string, Node>();
  // A client may still present the ids of an earlier process, so each process starts somewhere else.
  #lastId = randomInt(2 ** 47);

  constructor(private readonly quota: Quota) {}

  [Symbol.iterator](): Iterator<Ofile> {
    return this.#ofiles.values();
  }

  get(id: number): Ofile | undefined {
    return this.#ofiles.get(id);
  }

  nodeOf({ key }: Pick<FileStat, "key">): Node | undefined {
    return this.#nodes.get(key);
  }

  /** SMB2 gives its pipes ids from here too. */
  nextId(): number {
    do this.#lastId++;
    while (this.#ofiles.has(this.#lastId));
    return this.#lastId;
  }

  /** Opens the entry at `path`. An `id` is given for a handle that an earlier process saved. */
  add(path: string, found: Found, streamName: string, terms: OpenTerms, id = this.nextId()): Ofile {
    const { stat, realPath } = found;
    const node = this.#nodes.get(stat.key) ?? new Node(stat);
    const absolutePath = terms.share.absolutePath(path);
    const link = node.link(absolutePath) ?? new Link(absolutePath, found.entryKey);
    const stream = node.stream(streamName) ?? new Stream(streamName);
    const linkTarget = realPath === path ? undefined : realPath;
    const ofile = new Ofile(id, terms, { node, link, stream, file: found.file, linkTarget });
    node.attributes = stat.attributes;
    node.add(ofile);
    this.#nodes.set(node.key, node);
    this.#ofiles.set(id, ofile);
    this.quota.add();
    return ofile;
  }

  /** No request finds it from now on. It still counts for its file's other opens, until it leaves its node. */
  withdraw({ id }: Ofile): void {
    this.#ofiles.delete(id);
    this.quota.give();
  }

  leaveNode(ofile: Ofile): void {
    const { node } = ofile;
    node.remove(ofile);
    if (node.ofiles.size === 0) this.#nodes.delete(node.key);
  }
}
