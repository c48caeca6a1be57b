/**
 * A server that takes part in failover. It listens from the start and keeps its callers waiting, serves a writable share
 * only while it owns the share's folder, and serves once: after a successor has come, the process ends.
 */
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ServerConfig, ShareConfig } from "../../crds/config.ts";
import type { Ownership, Role, ServerReport, ShareProblem } from "../../crds/report.ts";
import { jobsUnderWay } from "../native/job.ts";
import { type ServerOptions, type SmbServer, startServer } from "../server.ts";
import type { Appointment } from "./contender.ts";
import { Fence } from "./fence.ts";
import { FolderWatch, type WatchParts } from "./folder-watch.ts";
import type { Rival } from "./rivals.ts";
import { BEAT_MS, SUSPECT_MS } from "./rules.ts";
import { Takeovers } from "./takeovers.ts";

/** How long a server that is told to stop serves on, for the standby to be made its successor. */
const SUCCESSOR_MS = 10_000;

const UNCLAIMED: ShareProblem = {
  reason: "VolumeUnavailable",
  message: "another server may still write to the share's folder: it is served once that one's claim has gone",
};

const folderOf = ({ volumePath, subPath }: ShareConfig): string => join(volumePath, subPath);

export class Member {
  server!: SmbServer;
  readonly #replaced = new AbortController();
  readonly #watches = new Map<string, FolderWatch>();
  readonly #fence: Fence;
  #takeovers!: Takeovers;
  #config: ServerConfig;
  /** What the core was last given, and the end of its work on that. */
  #given: { config: ServerConfig; names: string; done: Promise<void> } | undefined;
  #active = false;
  #leaving = false;
  #stopping = false;

  private constructor(
    private readonly pod: string,
    private readonly options: ServerOptions,
  ) {
    this.#config = options.config;
    this.#fence = new Fence(() => this.server.listener.sever());
  }

  /** No two processes may run at once with the same `pod`. */
  static async start(pod: string, options: ServerOptions): Promise<Member> {
    const member = new Member(pod, options);
    member.server = await startServer({
      ...options,
      config: { ...options.config, shares: [] },
      held: true,
      formerLocksLinger: () => member.#all.some(({ rivals }) => rivals.some(({ lapsed }) => lapsed)),
    });
    member.#takeovers = new Takeovers(member.server.core.metrics.catalogue, options.log);
    await member.reload(options.config);
    return member;
  }

  /** Aborts when a successor waits for this server to stop. */
  get replaced(): AbortSignal {
    return this.#replaced.signal;
  }

  async reload(config: ServerConfig): Promise<void> {
    const { pod, options } = this;
    const writable = new Map(config.shares.filter((it) => !it.readOnly).map((it) => [folderOf(it), it]));
    const parts: WatchParts = {
      pod,
      identity: config.identity,
      log: options.log,
      appointment: () => this.#appointment(),
      expectsSuccessor: () => this.#leaving,
      onNews: () => this.#follow(),
    };
    for (const [folder, share] of writable) {
      if (this.#watches.has(folder)) continue;
      this.#watches.set(folder, new FolderWatch(share, parts));
    }
    // So that a share that becomes writable keeps its clients.
    await Promise.race([Promise.all(this.#all.map(({ begun }) => begun)), sleep(2 * BEAT_MS)]);
    this.#config = config;
    this.#follow();
    await this.#given?.done;
    for (const [folder, watch] of this.#watches) {
      if (writable.has(folder)) continue;
      this.#watches.delete(folder);
      this.server.core.reporter.background("giving up a folder", watch.giveUp());
    }
    // The fence must no longer go by their claims, and there may be no other watch to bring news.
    this.#follow();
  }

  async report(): Promise<Pick<ServerReport, "shares" | "ownership">> {
    const served = await this.server.core.shares.reports();
    const shares = this.#config.shares.map((share) => {
      const { name } = share;
      const problem = this.#watches.get(folderOf(share))?.problem ?? (this.#active ? UNCLAIMED : undefined);
      return served.find((it) => it.name === name) ?? (problem ? { name, problem } : { name });
    });
    return { shares, ownership: this.#ownership() };
  }

  async stop(): Promise<void> {
    this.#leaving = true;
    if (this.#active && this.#config.failover?.standby && !this.replaced.aborted) {
      await Promise.race([once(this.replaced, "abort"), sleep(SUCCESSOR_MS)]);
    }
    this.#stopping = true;
    await this.#given?.done;
    await this.server.stop();
    // The handles that were saved stay open until the process ends, which the successor does not wait for.
    const { openFiles, locks } = this.server.core;
    await Promise.all([...openFiles].map(async (ofile) => locks.unlockAll(ofile)));
    await Promise.all(this.#all.map((watch) => watch.pause()));
    while (jobsUnderWay() > 0) await sleep(1);
    await Promise.all(this.#all.map((watch) => watch.giveUp()));
  }

  get #all(): FolderWatch[] {
    return [...this.#watches.values()];
  }

  get #others(): Rival[] {
    return this.#all.flatMap(({ rivals }) => rivals).filter(({ pod }) => pod !== this.pod);
  }

  get #role(): Role {
    return this.#active ? "active" : this.#appointment().mayServe ? "waiting" : "standby";
  }

  /** A pod that is not named ranks just below the one that is, and above any that goes by an older config. */
  #appointment(): Appointment {
    const { term = 0, pod, standby = true } = this.#config.failover ?? {};
    const named = pod === this.pod;
    return { mayServe: !this.#stopping && (named || !standby), term: named ? term : Math.max(0, term - 1) };
  }

  #ownership(): Ownership {
    const others = this.#others;
    const silent = new Set(others.filter(({ silentMs }) => silentMs >= SUSPECT_MS).map(({ pod }) => pod));
    const seesVolume = this.#all.every(({ isCurrent }) => isCurrent);
    const seesServer = this.#watches.size === 0 || this.#takeovers.hasSeenAnother;
    return { role: this.#role, seesVolume, seesServer, silent: [...silent].toSorted() };
  }

  /** Draws the consequences of what the watches have found. */
  #follow(): void {
    const watches = this.#all;
    if (watches.some(({ stage }) => stage === "lost")) this.#fence.end("another server has taken the volume over");
    const deadline = Math.min(...watches.map(({ ownsUntil }) => ownsUntil ?? Infinity));
    this.#fence.moveTo(deadline);
    if (this.#stopping) return;

    const { mayServe } = this.#appointment();
    // Where every share is read-only, no claim tells of a successor.
    const dismissed = this.#given && !mayServe && deadline === Infinity;
    if (dismissed || watches.some(({ stage }) => stage === "asked")) this.#replaced.abort();
    const settled = watches.every(({ ownsUntil, problem }) => ownsUntil !== undefined || problem);
    if (this.#given ?? (mayServe && settled)) this.#serve();
    this.#takeovers.note(this.#role, this.#others);
  }

  #serve(): void {
    const config = this.#config;
    const shares = config.shares.filter((it) => it.readOnly || this.#watches.get(folderOf(it))?.ownsUntil);
    const names = shares.map(({ name }) => name).join("/");
    if (this.#given?.config === config && this.#given.names === names) return;
    const apply = async (): Promise<void> => {
      await this.server.reload({ ...config, shares });
      this.server.listener.admit();
      this.#active = true;
      this.#follow();
    };
    const done = (this.#given?.done ?? Promise.resolve())
      .then(apply)
      .catch((error: unknown) => this.#fence.end(`its config could not be applied: ${String(error)}`));
    this.#given = { config, names, done };
  }
}
