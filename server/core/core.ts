import { createHash, randomInt } from "node:crypto";
import type { Logger } from "pino";
import type { Limits, ServerConfig, UserConfig } from "../../crds/config.ts";
import type { ServerReport } from "../../crds/report.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { SmbError, Status } from "../wire/status.ts";
import { LeaseTable } from "./caching/lease-table.ts";
import { Caching } from "./caching/lease.ts";
import type { Client } from "./client.ts";
import { DurableHandles } from "./durable/durable-handles.ts";
import { KernelLocks } from "./kernel-locks.ts";
import { Namespace } from "./namespace.ts";
import type { Node } from "./node.ts";
import { Notifier } from "./notify/index.ts";
import type { Odir } from "./odir/odir.ts";
import type { Ofile } from "./ofile.ts";
import { Session } from "./session.ts";
import { ShareTable } from "./share-table.ts";
import { Tree } from "./tree.ts";
import { Unfinished } from "./unfinished.ts";
import type { User } from "./user.ts";

export const IPC_SHARE = "IPC$";
const MAX_TREES_PER_SESSION = 1024;
const MAX_TREES = 32_768;
const LAST_TREE_ID = 0xfffffffe;

/** All that one server process knows. Every dialect works on the same core. */
export class Core {
  readonly log: Logger;
  /** Writes at any `log.level`. */
  readonly auditLog: Logger;
  readonly metrics: Metrics;
  readonly guid: Buffer;
  readonly shares = new ShareTable(this);
  readonly sessions = new Map<bigint, Session>();
  readonly trees = new Set<Tree>();
  /** By id, with the durable ones that wait for their client. */
  readonly ofiles = new Map<number, Ofile>();
  readonly odirs = new Set<Odir>();
  /** By `FileStat.key`, so shares of one folder meet in the same nodes. */
  readonly nodes = new Map<string, Node>();
  readonly namespace = new Namespace();
  readonly leases = new LeaseTable();
  readonly durable = new DurableHandles(this);
  readonly notifier: Notifier;
  readonly kernelLocks: KernelLocks;
  readonly unfinished = new Unfinished(() => this.metrics.refusal("bufferedBytes"));
  config: ServerConfig;
  /** The opens that are under way, and may each become an ofile. */
  openingCount = 0;
  pipeCount = 0;
  /** The locks that are held or waited for. */
  lockCount = 0;
  /** The requests that wait for a lock, a change or another client. */
  waitingCount = 0;
  #lastTreeId = 0;
  // A client may still present the ids of an earlier process, so each process starts somewhere else.
  #lastOfileId = randomInt(2 ** 47);

  constructor(config: ServerConfig, log: Logger, metrics: Metrics) {
    this.config = config;
    this.log = log;
    // A child that is born with its parent's level would go on following it.
    this.auditLog = log.child({});
    this.auditLog.level = "info";
    this.metrics = metrics;
    this.guid = createHash("sha256").update(config.identity).digest().subarray(0, 16);
    this.kernelLocks = new KernelLocks(log);
    this.notifier = new Notifier(this);
  }

  /** Takes effect for the clients that are connected, too. */
  async configure(config: ServerConfig): Promise<void> {
    this.config = config;
    const known = (user: User): boolean => (user.kind === "user" ? !!this.findUser(user.name) : this.allowsGuests);
    const removed = [...this.sessions.values()].filter((it) => it.state === "active" && !known(it.user));
    await Promise.all([...removed.map((it) => it.close({ keepDurable: false })), this.shares.configure(config.shares)]);
    await Promise.all([
      ...[...this.trees].filter(({ share, session }) => share && !share.admits(session.user)).map((it) => it.close()),
      ...[...this.ofiles.values()].filter(({ share, user }) => !share.admits(user)).map((it) => it.discard()),
    ]);
    for (const { share, lease } of this.ofiles.values()) if (!share.config.clientCaching) lease?.revoke(Caching.ALL);
  }

  get allowsGuests(): boolean {
    return this.config.shares.some((share) => share.guest !== "None");
  }

  findUser(name: string): UserConfig | undefined {
    const wanted = name.toUpperCase();
    return this.config.users.find((user) => user.name.toUpperCase() === wanted);
  }

  shareReports(): Promise<ServerReport["shares"]> {
    return this.shares.reports();
  }

  openSession(client: Client): Session {
    if (this.sessions.size >= this.config.limits.maxSessions) this.#dropUnfinishedLogin();
    this.checkLimit("maxSessions", this.sessions.size, Status.INSUFFICIENT_RESOURCES);
    let id: bigint;
    do id = BigInt(randomInt(1, 2 ** 32 - 1));
    while (this.sessions.has(id));
    const session = new Session(this, id, client);
    this.sessions.set(id, session);
    return session;
  }

  /** The oldest gives way, so that strangers cannot keep users out. */
  #dropUnfinishedLogin(): void {
    const session = [...this.sessions.values()].find(({ state }) => state === "logging on");
    if (!session) return;
    this.metrics.refusal("maxSessions");
    this.sessions.delete(session.id);
    this.background("ending an unfinished login", session.close());
  }

  /** `name` is a share's name or a UNC path. An SMB1 tree belongs to its connection, and outlives the session. */
  connectTree(session: Session, name: string, { outlivesSession = false } = {}): Tree {
    const shareName = name.replace(/^\\\\[^\\]*\\/, "");
    const share = this.shares.get(shareName);
    if (!share && shareName.toUpperCase() !== IPC_SHARE) throw new SmbError(Status.BAD_NETWORK_NAME);
    if (session.state !== "active") throw new SmbError(Status.USER_SESSION_DELETED);
    share?.grantFor(session.user);
    if (session.trees.size >= MAX_TREES_PER_SESSION || this.trees.size >= MAX_TREES)
      throw this.refuse("trees", Status.INSUFFICIENT_RESOURCES);
    this.#lastTreeId = (this.#lastTreeId % LAST_TREE_ID) + 1;
    const tree = new Tree(session, this.#lastTreeId, share);
    this.trees.add(tree);
    if (!outlivesSession) session.trees.set(tree.id, tree);
    return tree;
  }

  nextOfileId(): number {
    do this.#lastOfileId++;
    while (this.ofiles.has(this.#lastOfileId));
    return this.#lastOfileId;
  }

  /** Throws `status` if there is no room for one more beside the `used`. */
  checkLimit(limit: keyof Limits, used: number, status: number): void {
    if (used >= this.config.limits[limit]) throw this.refuse(limit, status);
  }

  refuse(limit: string, status: number): SmbError {
    this.metrics.refusal(limit);
    return new SmbError(status, `the limit ${limit} is reached`);
  }

  /** For work that no request waits for, so that its failure is logged and never ends the process. */
  background(what: string, work: Promise<unknown>): void {
    work.catch((error: unknown) => this.report(what, error));
  }

  report(what: string, error: unknown): void {
    if (error instanceof SmbError) {
      this.log.warn(`${what} failed: ${error.message}`);
    } else {
      this.metrics.bug();
      this.log.error({ err: error }, `${what} failed`);
    }
  }

  /** Ends every session, and saves the durable handles for the next process. */
  async stop(): Promise<void> {
    await Promise.all([...this.sessions.values()].map((session) => session.close()));
    await Promise.all([...this.trees].map((tree) => tree.close()));
    await this.durable.saveAll();
    await this.shares.release();
  }
}
