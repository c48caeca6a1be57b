/**
 * Notices that another process has changed a file that clients cache. It compares change times, and does not use
 * inotify, which cannot tell our writes from others' and is blind on NFS.
 */
import type { Soon } from "../async/soon.ts";
import type { Job, JobLength } from "../native/job.ts";
import type { FileRecord } from "../native/record.ts";
import type { AddStep, Descriptor } from "./descriptor.ts";
import type { DiskWork } from "./disk.ts";
import { check } from "./errors.ts";
import { addGlance, glanceAt } from "./examine.ts";

/** A round looks at some of the files, so that many cached files stretch the period and not the load. */
const ROUND_MS = 100;
const ROUNDS_IN_A_PERIOD = 5;
const MAX_POLLS_IN_A_ROUND = 200;

const watched = new Map<string, WatchedFile>();
let timer: NodeJS.Timeout | undefined;
let due: WatchedFile[] = [];
let rounds = 0;

export function watchedFile(key: string): WatchedFile | undefined {
  return watched.get(key);
}

/** `changed` is the change time that the watcher's client knows. Gives the function that ends the watch. */
export function watchFile(key: string, descriptor: Descriptor, changed: bigint, listener: () => void): () => void {
  const file = watched.get(key) ?? new WatchedFile(changed);
  watched.set(key, file);
  file.listeners.set(listener, descriptor);
  timer ??= setInterval(pollSome, ROUND_MS).unref();
  return () => {
    file.listeners.delete(listener);
    if (file.listeners.size === 0) watched.delete(key);
  };
}

function pollSome(): void {
  if (++rounds >= ROUNDS_IN_A_PERIOD && due.length === 0) [due, rounds] = [[...watched.values()], 0];
  for (const file of due.splice(-MAX_POLLS_IN_A_ROUND)) void file.poll();
  if (watched.size > 0) return;
  clearInterval(timer);
  timer = undefined;
  due = [];
}

export class WatchedFile {
  readonly listeners = new Map<() => void, Descriptor>();
  /** Absent after a change of ours whose time is not known. */
  #known: bigint | undefined;
  #ownUnderWay = 0;
  #ownBegun = 0;
  #polling = false;

  constructor(changed: bigint) {
    this.#known = changed;
  }

  async poll(): Promise<void> {
    const [descriptor] = this.listeners.values();
    if (!descriptor || this.#polling || this.#ownUnderWay > 0) return;
    const begun = this.#ownBegun;
    this.#polling = true;
    const record = await glanceAt(descriptor);
    this.#polling = false;
    if (begun === this.#ownBegun) this.#compare(record);
  }

  /** Runs a change of ours between two glances: the first may find another's change, and the second notes ours. */
  change(descriptor: Descriptor, kind: DiskWork, add: AddStep, data?: Buffer, length?: JobLength): Promise<number> {
    const alone = this.#ownUnderWay === 0;
    const begun = this.#ownBegun + 1;
    const compose = (job: Job, fd: number): (() => number) => {
      const [before, step, after] = [addGlance(job, fd), add(job, fd), addGlance(job, fd)];
      return () => {
        if (alone && begun === this.#ownBegun) this.#compare(before());
        const changed = after()?.changed;
        if (changed !== undefined && (this.#known === undefined || changed > this.#known)) this.#known = changed;
        return check(job, step);
      };
    };
    return this.#own(() => descriptor.run(kind, compose, data, length));
  }

  /** Runs a change of ours that goes by the file's name. */
  async changeByName<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.#own(work);
    } finally {
      this.#known = undefined;
      await this.poll();
    }
  }

  async #own<T>(work: () => Soon<T>): Promise<T> {
    this.#ownUnderWay++;
    this.#ownBegun++;
    try {
      return await work();
    } finally {
      this.#ownUnderWay--;
    }
  }

  #compare(record: FileRecord | undefined): void {
    if (!record) return;
    const differs = this.#known !== undefined && record.changed !== this.#known;
    this.#known = record.changed;
    if (differs) for (const listener of this.listeners.keys()) listener();
  }
}
