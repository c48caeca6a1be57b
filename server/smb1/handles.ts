import type { Limits } from "../core/model/limits.ts";
import type { Ofile } from "../core/model/ofile.ts";
import type { Caller } from "../core/model/session.ts";
import type { Closer } from "../core/operations/closer.ts";
import type { LockRange } from "../core/services/locks/range-locks.ts";
import type { Pipe } from "../rpc/index.ts";
import { SmbError, Status } from "../wire/status.ts";
import { IdTable } from "./id-table.ts";

export interface BlockedLock {
  readonly ranges: readonly LockRange[];
  readonly largeFiles: boolean;
  cancel(): void;
}

/** What a FID names: an ofile, or a pipe. */
export class Handle {
  readonly caller: Caller;
  readonly pipe: Pipe | undefined;
  readonly #ofile: Ofile | undefined;
  fid = 0;
  /** Opened in DOS's compatibility mode, in which the FIDs of one process share an ofile. */
  compatible = false;
  /** SEEK's file pointer. */
  pointer = 0;
  lastRefusedLock: bigint | undefined;
  readonly blockedLocks = new Set<BlockedLock>();

  constructor(caller: Caller, { ofile, pipe }: { ofile?: Ofile; pipe?: Pipe }) {
    this.caller = caller;
    this.#ofile = ofile;
    this.pipe = pipe;
  }

  get ofile(): Ofile {
    if (!this.#ofile) throw new SmbError(Status.INVALID_DEVICE_REQUEST, "the handle is a pipe");
    return this.#ofile;
  }
}

/** What a read or a write of a file says of the bytes that are left. */
export const NOT_A_PIPE = 0xffff;
const MAX_PIPES = 64;

/** The FIDs of one connection. */
export class Handles {
  readonly #byFid = new IdTable<Handle>(Status.TOO_MANY_OPENED_FILES);
  readonly #byOfile = new Map<Ofile, Set<Handle>>();
  readonly #pipes = new Set<Handle>();

  constructor(
    private readonly closer: Closer,
    private readonly limits: Limits,
  ) {}

  get(fid: number): Handle | undefined {
    return this.#byFid.get(fid);
  }

  where(chosen: (handle: Handle) => boolean): Handle[] {
    return [...this.#byFid.values()].filter(chosen);
  }

  fidOf(ofile: Ofile): number | undefined {
    const [first] = this.#byOfile.get(ofile) ?? [];
    return first?.fid;
  }

  /** Called before an open, so that a file is never created or cut for a client that cannot have it. */
  checkRoom(): void {
    this.#byFid.checkRoom();
  }

  addFile(caller: Caller, ofile: Ofile): Handle {
    if (ofile.closed) throw new SmbError(Status.FILE_CLOSED);
    const handle = this.#add(new Handle(caller, { ofile }));
    const sharing = this.#byOfile.get(ofile) ?? new Set();
    if (sharing.size === 0) {
      this.#byOfile.set(ofile, sharing);
      ofile.onClose(() => {
        for (const { fid } of sharing) this.#byFid.delete(fid);
        this.#byOfile.delete(ofile);
      });
    }
    sharing.add(handle);
    return handle;
  }

  addPipe(caller: Caller, pipe: Pipe): Handle {
    for (const old of this.#pipes)
      if (old.caller.tree.closed || old.caller.session.state === "closed") this.#dropPipe(old);
    if (this.#pipes.size >= MAX_PIPES) throw this.limits.refuse("pipes", Status.TOO_MANY_OPENED_FILES);
    this.checkRoom();
    caller.tree.pipeOpened();
    const handle = this.#add(new Handle(caller, { pipe }));
    this.#pipes.add(handle);
    return handle;
  }

  async close(handle: Handle): Promise<void> {
    if (handle.pipe) return this.#dropPipe(handle);
    const sharing = this.#byOfile.get(handle.ofile);
    if (!sharing?.delete(handle)) return;
    this.#byFid.delete(handle.fid);
    if (sharing.size === 0) await this.closer.close(handle.ofile);
  }

  #add(handle: Handle): Handle {
    handle.fid = this.#byFid.add(handle);
    return handle;
  }

  #dropPipe(handle: Handle): void {
    if (!this.#pipes.delete(handle)) return;
    this.#byFid.delete(handle.fid);
    handle.caller.tree.pipeClosed();
  }
}
