import { SmbError, Status } from "../../wire/status.ts";
import type { Limits } from "../model/limits.ts";
import type { Session } from "../model/session.ts";
import { IPC_SHARE, Tree } from "../model/tree.ts";
import type { HomeFolders } from "../services/home-folders.ts";
import type { Searches } from "../services/searches/searches.ts";
import type { ShareTable } from "../services/share-table.ts";
import type { Closer } from "./closer.ts";

const MAX_TREES_PER_SESSION = 1024;
const LAST_TREE_ID = 0xfffffffe;

/** Connects sessions to shares, and disconnects them. */
export class Trees implements Iterable<Tree> {
  readonly #trees = new Set<Tree>();
  #lastId = 0;

  constructor(
    private readonly shares: ShareTable,
    private readonly homes: HomeFolders,
    private readonly limits: Limits,
    private readonly searches: Searches,
    private readonly closer: Closer,
  ) {}

  [Symbol.iterator](): Iterator<Tree> {
    return this.#trees.values();
  }

  /** `name` is a share's name or a UNC path. An SMB1 tree belongs to its connection, and outlives the session. */
  async connect(session: Session, name: string, { outlivesSession = false } = {}): Promise<Tree> {
    const shareName = name.replace(/^\\\\[^\\]*\\/, "");
    const named = this.shares.get(shareName);
    if (!named && shareName.toUpperCase() !== IPC_SHARE) throw new SmbError(Status.BAD_NETWORK_NAME);
    named?.grantFor(session.user);
    const share = named?.holdsHomes ? await this.homes.enter(named, session.user) : named;
    if (named !== this.shares.get(shareName)) throw new SmbError(Status.BAD_NETWORK_NAME);
    if (session.state !== "active") throw new SmbError(Status.USER_SESSION_DELETED);
    share?.grantFor(session.user);
    if (session.trees.size >= MAX_TREES_PER_SESSION) throw this.limits.trees.refuse();
    this.limits.trees.take();
    this.#lastId = (this.#lastId % LAST_TREE_ID) + 1;
    const tree = new Tree(session, this.#lastId, share, this.limits.pipes);
    this.#trees.add(tree);
    if (!outlivesSession) session.trees.set(tree.id, tree);
    return tree;
  }

  async close(tree: Tree): Promise<void> {
    if (!this.#trees.delete(tree)) return;
    this.limits.trees.give();
    tree.markClosed();
    this.searches.closeWhere((odir) => odir.tree === tree);
    await this.closer.discardAll(tree.ofiles);
  }

  closeWhere(chosen: (tree: Tree) => boolean): Promise<unknown> {
    return Promise.all([...this].filter(chosen).map((tree) => this.close(tree)));
  }
}
