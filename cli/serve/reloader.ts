import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { ServerReport } from "../../crds/report.ts";
import { messageOf } from "../errors.ts";
import type { ConfigSource, Loaded, Snapshot } from "./source.ts";

/** Polling sees what inotify does not: a Secret volume's swapped link, an editor's rename, a network file system. */
const POLL_MS = 500;
/** An editor may empty a file before it writes it, and half a file can be a valid one. */
const SETTLE_MS = 100;

/** Follows a config's source. A config that does not load leaves the last good one serving. */
export class Reloader {
  readonly #source: ConfigSource;
  readonly #log: Logger;
  #revision = "";
  #rejected: ServerReport["rejected"];
  #wake = new AbortController();

  constructor(source: ConfigSource, log: Logger) {
    this.#source = source;
    this.#log = log;
  }

  get state(): Omit<ServerReport, "shares"> {
    return { revision: this.#revision, rejected: this.#rejected };
  }

  /** Cuts the wait for the next poll short. */
  wake(): void {
    this.#wake.abort();
  }

  /** Waits until there is a config: of a share's sidecars, only the chosen one gets any. Undefined once stopped. */
  async first(signal: AbortSignal): Promise<Loaded | undefined> {
    let snapshot = await this.#source.read();
    if (!snapshot) this.#log.info("waiting for the config file to appear");
    while (!snapshot && (await this.#pause(signal))) snapshot = await this.#source.read();
    this.#revision = snapshot?.revision ?? "";
    return snapshot?.load();
  }

  /** Resolves once stopped, and never in the middle of `apply`. */
  async follow(apply: (loaded: Loaded) => Promise<void>, signal: AbortSignal): Promise<void> {
    while (await this.#pause(signal)) {
      const snapshot = await this.#read();
      if (snapshot?.revision === this.#revision) this.#rejected = undefined;
      else if (snapshot && snapshot.revision !== this.#rejected?.revision) await this.#change(snapshot, apply);
    }
  }

  async #change({ revision, load }: Snapshot, apply: (loaded: Loaded) => Promise<void>): Promise<void> {
    await sleep(SETTLE_MS);
    if ((await this.#read())?.revision !== revision) return;
    try {
      await apply(load());
      this.#revision = revision;
      this.#rejected = undefined;
      this.#log.info({ revision }, "config reloaded");
    } catch (error) {
      this.#rejected = { revision, message: messageOf(error) };
      this.#log.error(`config rejected, the last good one is still served: ${messageOf(error)}`);
    }
  }

  /** A source that cannot be read is one more config that does not load. */
  #read(): Promise<Snapshot | undefined> {
    return this.#source.read().catch((error: unknown) => ({
      revision: `unreadable: ${messageOf(error)}`,
      load: () => {
        throw error;
      },
    }));
  }

  /** False once stopped. */
  async #pause(signal: AbortSignal): Promise<boolean> {
    const wake = (): void => this.wake();
    signal.addEventListener("abort", wake);
    if (!signal.aborted) await sleep(POLL_MS, undefined, { signal: this.#wake.signal }).catch(() => {});
    signal.removeEventListener("abort", wake);
    this.#wake = new AbortController();
    return !signal.aborted;
  }
}
