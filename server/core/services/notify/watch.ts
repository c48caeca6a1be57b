/**
 * A watch belongs to a folder's handle, from its first request to its close, and keeps what happens between requests.
 * As on Windows, the first request fixes its filter, its depth and how much it keeps (MS-FSA 2.1.5.11).
 */
import { SmbError, Status } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import { type Change, encodeChanges, encodedSize } from "./changes.ts";

export interface NotifyRequest {
  /** `NotifyFilter` bits. */
  filter: number;
  recursive: boolean;
  maxBytes: number;
}

/** The bytes that all watches together may still keep. */
export interface Budget {
  bytes: number;
}

interface Waiter {
  maxBytes: number;
  resolve(changes: Buffer): void;
  reject(error: SmbError): void;
}

/** Windows keeps no more for a remote client. */
const MAX_KEPT_BYTES = 64 * 1024;

export class Watch {
  readonly ofile: Ofile;
  readonly filter: number;
  readonly recursive: boolean;
  readonly #capacity: number;
  readonly #budget: Budget;
  readonly #waiters = new Set<Waiter>();
  #changes: Change[] = [];
  #bytes = 0;
  #overflowed = false;

  constructor(ofile: Ofile, { filter, recursive, maxBytes }: NotifyRequest, budget: Budget) {
    this.ofile = ofile;
    this.filter = filter;
    this.recursive = recursive;
    this.#capacity = Math.min(maxBytes, MAX_KEPT_BYTES);
    this.#budget = budget;
  }

  get hasNews(): boolean {
    return this.#overflowed || this.#changes.length > 0;
  }

  /** Requests are answered in the order that they came. */
  next(maxBytes: number, signal: AbortSignal): Promise<Buffer> {
    if (this.hasNews) return Promise.resolve(this.#take(maxBytes));
    let cancel = (): void => undefined;
    return new Promise<Buffer>((resolve, reject) => {
      const waiter = { maxBytes, resolve, reject };
      cancel = () => {
        this.#waiters.delete(waiter);
        reject(signal.reason instanceof SmbError ? signal.reason : new SmbError(Status.CANCELLED));
      };
      this.#waiters.add(waiter);
      if (signal.aborted) cancel();
      else signal.addEventListener("abort", cancel);
    }).finally(() => signal.removeEventListener("abort", cancel));
  }

  /** The changes go out in one reply, as the two halves of a rename must. */
  add(changes: Change[]): void {
    for (const change of changes) {
      const last = this.#changes.at(-1);
      if (this.#overflowed || (last?.action === change.action && last.name === change.name)) continue;
      const size = encodedSize(change);
      this.#changes.push(change);
      this.#bytes += size;
      this.#budget.bytes -= size;
      if (this.#bytes > this.#capacity || this.#budget.bytes < 0) this.#forget(true);
    }
    this.#answer();
  }

  /** Something has changed, and the client has to list the folder to see what. */
  overflow(): void {
    this.#forget(true);
    this.#answer();
  }

  /** Ends every waiting request. */
  fail(status: number): void {
    this.#forget(false);
    for (const waiter of this.#waiters) waiter.reject(new SmbError(status));
    this.#waiters.clear();
  }

  #answer(): void {
    const [waiter] = this.#waiters;
    if (!waiter || !this.hasNews) return;
    this.#waiters.delete(waiter);
    waiter.resolve(this.#take(waiter.maxBytes));
  }

  #take(maxBytes: number): Buffer {
    const changes = this.#bytes > maxBytes ? [] : this.#changes;
    this.#forget(false);
    return encodeChanges(changes);
  }

  #forget(overflowed: boolean): void {
    this.#budget.bytes += this.#bytes;
    this.#bytes = 0;
    this.#changes = [];
    this.#overflowed = overflowed;
  }
}
