import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { ShareConfig } from "../../crds/config.ts";
import type { ShareProblem } from "../../crds/report.ts";
import { bootTime } from "../native/watchdog.ts";
import { VolumeError } from "../storage/mount.ts";
import { ClaimsOnVolume } from "./claims-on-volume.ts";
import { type Appointment, Contender, type Stage } from "./contender.ts";
import type { Rival } from "./rivals.ts";
import { BEAT_MS, SUSPECT_MS } from "./rules.ts";

/** Clients wait while a claim does. */
const EAGER_MS = 100;

export interface WatchParts {
  pod: string;
  identity: string;
  log: Logger;
  appointment: () => Appointment;
  /** Whether a successor's claim may come at any moment. */
  expectsSuccessor: () => boolean;
  /** Called after each look and each renewal. */
  onNews: () => void;
}

/** Runs the rules for one share's folder, on its volume and in real time. */
export class FolderWatch {
  /** Why the last look failed. */
  problem: ShareProblem | undefined;
  /** Settles after the first look. */
  readonly begun: Promise<void>;
  readonly #stop = new AbortController();
  readonly #loops: Promise<unknown>;
  #claims: ClaimsOnVolume | undefined;
  #contender: Contender | undefined;
  #lookedAt = -Infinity;
  #lastTry = { at: 0, term: 0 };

  constructor(
    private readonly share: ShareConfig,
    private readonly parts: WatchParts,
  ) {
    this.begun = this.#look();
    const looks = this.begun.then(() => this.#repeat(EAGER_MS, () => (this.#isDue ? this.#look() : undefined)));
    this.#loops = Promise.all([looks, this.#repeat(BEAT_MS, () => this.#renew())]);
  }

  get stage(): Stage {
    return this.#contender?.stage ?? "watching";
  }

  get ownsUntil(): number | undefined {
    return this.#contender?.ownsUntil;
  }

  get rivals(): Rival[] {
    return this.#contender?.rivals.all ?? [];
  }

  /** Whether the volume answers, so that what it shows of the rivals is recent. */
  get isCurrent(): boolean {
    return !this.problem && bootTime() - this.#lookedAt < SUSPECT_MS;
  }

  /** Ends the looks and the renewals. The claim holds on until it runs out, or is given up. */
  async pause(): Promise<void> {
    this.#stop.abort();
    await this.#loops;
  }

  /** For when this process changes the folder no more. */
  async giveUp(): Promise<void> {
    await this.pause();
    await this.#contender?.withdraw().catch((error: unknown) => this.#warn("could not be withdrawn", error));
    await this.#claims?.close();
  }

  get #isDue(): boolean {
    const { appointment, expectsSuccessor } = this.parts;
    const isUrgent = this.stage === "waiting" || expectsSuccessor() || appointment().term !== this.#lastTry.term;
    return isUrgent || bootTime() - this.#lastTry.at >= BEAT_MS;
  }

  async #repeat(pauseMs: number, work: () => Promise<void> | undefined): Promise<void> {
    const { signal } = this.#stop;
    while (await sleep(pauseMs, true, { signal }).catch(() => false)) await work();
  }

  async #look(): Promise<void> {
    const { pod, identity, appointment, log, onNews } = this.parts;
    const began = bootTime();
    this.#lastTry = { at: began, term: appointment().term };
    try {
      this.#claims ??= await ClaimsOnVolume.open(this.share, identity);
      await this.#claims.followPath();
      this.#contender ??= new Contender(this.#claims, bootTime, pod, appointment);
      const problem = this.stage === "watching" ? await this.#claims.problem() : undefined;
      if (problem) throw new VolumeError(problem);
      await this.#contender.look();
      this.problem = undefined;
      this.#lookedAt = began;
    } catch (error) {
      const message = `cannot claim the share's folder: ${error instanceof Error ? error.message : String(error)}`;
      const problem: ShareProblem =
        error instanceof VolumeError ? error.problem : { reason: "VolumeUnavailable", message };
      if (problem.message !== this.problem?.message) log.error({ share: this.share.name }, problem.message);
      this.problem = problem;
    }
    onNews();
  }

  async #renew(): Promise<void> {
    await this.#contender?.renew().catch((error: unknown) => this.#warn("was not renewed", error));
    this.parts.onNews();
  }

  #warn(what: string, error: unknown): void {
    this.parts.log.warn({ share: this.share.name, cause: String(error) }, `the claim to the folder ${what}`);
  }
}
