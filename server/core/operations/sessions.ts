import { randomInt } from "node:crypto";
import type { Reporter } from "../../telemetry/reporter.ts";
import type { Client } from "../model/client.ts";
import type { Limits } from "../model/limits.ts";
import type { Ofile } from "../model/ofile.ts";
import { Session } from "../model/session.ts";
import { isSameUser, type User } from "../model/user.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import type { Searches } from "../services/searches/searches.ts";
import type { Closer } from "./closer.ts";
import type { Trees } from "./trees.ts";

/** Begins and ends sessions. */
export class Sessions implements Iterable<Session> {
  readonly #sessions = new Map<bigint, Session>();

  constructor(
    private readonly limits: Limits,
    private readonly searches: Searches,
    private readonly durable: DurableHandles,
    private readonly closer: Closer,
    private readonly trees: Trees,
    private readonly reporter: Reporter,
  ) {}

  [Symbol.iterator](): Iterator<Session> {
    return this.#sessions.values();
  }

  get(id: bigint): Session | undefined {
    return this.#sessions.get(id);
  }

  open(client: Client): Session {
    if (this.limits.sessions.isFull) this.#dropUnfinishedLogin();
    this.limits.sessions.take();
    let id: bigint;
    do id = BigInt(randomInt(1, 2 ** 32 - 1));
    while (this.#sessions.has(id));
    const session = new Session(id, client);
    this.#sessions.set(id, session);
    return session;
  }

  /** A new ticket may list fewer groups than the last, and the share's rules then apply to the open files too. */
  logOn(session: Session, user: User, endsAt: number | undefined): void {
    session.logOn(user, endsAt);
    if (!user.domain) return;
    const own = [...session.ofiles].filter((ofile) => isSameUser(ofile.user, user));
    for (const ofile of own) if (ofile.share.admits(user)) ofile.user = user;
    const shutOut = own.filter((ofile) => ofile.user !== user);
    this.reporter.background("closing what a new ticket does not allow", this.closer.discardAll(shutOut));
  }

  /** Durable handles stay for their client to reclaim, unless `keepDurable` is false. */
  async close(session: Session, { keepDurable = true } = {}): Promise<void> {
    await session.closing.run(async () => {
      const files = this.closer.discardAll(session.ofiles, (ofile) => keepDurable && this.#keep(ofile));
      const trees = [...session.trees.values()].map((tree) => this.trees.close(tree));
      this.searches.closeWhere((odir) => odir.session === session);
      session.tellOfClose();
      await Promise.all([files, ...trees]);
      this.#forget(session);
    });
  }

  #keep(ofile: Ofile): boolean {
    if (!this.durable.mayKeep(ofile)) return false;
    this.closer.detach(ofile);
    this.durable.keep(ofile);
    return true;
  }

  /** The oldest gives way, as does an anonymous session that uses no share, so that strangers cannot keep users out. */
  #dropUnfinishedLogin(): void {
    const hasNothing = ({ user, trees }: Session): boolean =>
      user.kind === "anonymous" && ![...trees.values()].some(({ share }) => share);
    const isStranger = (it: Session): boolean => it.state === "active" && it.ofiles.size === 0 && hasNothing(it);
    const session = [...this].find((it) => it.state === "logging on" || isStranger(it));
    if (!session) return;
    this.limits.count("maxSessions");
    this.#forget(session);
    this.reporter.background("ending an unfinished login", this.close(session));
  }

  #forget({ id }: Session): void {
    if (this.#sessions.delete(id)) this.limits.sessions.give();
  }
}
