import { andThen, orElse, orUndo, type Soon } from "../../async/soon.ts";
import type { Reporter } from "../../telemetry/reporter.ts";
import type { Ofile } from "../model/ofile.ts";
import type { OpenFiles } from "../model/open-files.ts";
import type { Announcer } from "../services/announcer.ts";
import type { DurableHandles } from "../services/durable/durable-handles.ts";
import type { Leases } from "../services/leases/leases.ts";
import type { Locks } from "../services/locks/locks.ts";
import type { Notifier } from "../services/notify/notifier.ts";
import type { Searches } from "../services/searches/searches.ts";
import type { Deleter } from "./deleter.ts";

/** Ends opens (MS-FSA 2.1.5.5). Whatever service keeps state about an open lets go of it here. */
export class Closer {
  constructor(
    private readonly openFiles: OpenFiles,
    private readonly locks: Locks,
    private readonly leases: Leases,
    private readonly notifier: Notifier,
    private readonly searches: Searches,
    private readonly durable: DurableHandles,
    private readonly deleter: Deleter,
    private readonly announcer: Announcer,
    private readonly reporter: Reporter,
  ) {}

  /** The handle is gone even if this fails. The error tells of data that may not have reached the disk. */
  close(ofile: Ofile): Soon<void> {
    return ofile.closing.run(() => {
      ofile.tellOfClose();
      this.detach(ofile);
      this.openFiles.withdraw(ofile);
      // A write that is still under way must land before another client can lock or cache its range.
      const marked = andThen(ofile.changesUnderWay, () =>
        ofile.deleteOnClose ? this.deleter.markOnClose(ofile) : undefined,
      );
      return andThen(marked, () => this.#leaveNode(ofile));
    });
  }

  /** A close that no client waits for: a failure is logged. */
  async discard(ofile: Ofile): Promise<void> {
    try {
      await this.close(ofile);
    } catch (error) {
      this.reporter.report(`closing ${ofile.share.name}/${ofile.path}`, error);
    }
  }

  /** Discards each open that `keeps` does not take over. */
  discardAll(ofiles: Iterable<Ofile>, keeps?: (ofile: Ofile) => boolean): Promise<unknown> {
    const all = [...ofiles];
    // Blocked locks end first, or closing one handle would grant a lock to the next.
    for (const ofile of all) this.locks.abandonWaits(ofile);
    return Promise.all(all.flatMap((ofile) => (keeps?.(ofile) ? [] : this.discard(ofile))));
  }

  /** Ends all that belongs to the client's connection. */
  detach(ofile: Ofile): void {
    if (!ofile.caller) return;
    this.locks.abandonWaits(ofile);
    this.notifier.closed(ofile);
    this.searches.closeOn(ofile);
    ofile.detach();
  }

  #leaveNode(ofile: Ofile): Soon<void> {
    const unlocking = this.locks.unlockAll(ofile);
    this.openFiles.leaveNode(ofile);
    this.leases.release(ofile);
    const close = (): Soon<void> => andThen(unlocking, () => this.#closeFile(ofile));
    return andThen(
      orUndo(() => this.#tell(ofile), close),
      close,
    );
  }

  /** Tells the saved state, the disk and those who watch. */
  #tell(ofile: Ofile): Soon<unknown> {
    const forgotten = this.durable.closed(ofile);
    const deletion = this.deleter.carryOut(ofile);
    if (deletion instanceof Promise) return Promise.all([forgotten, deletion]);
    return andThen(forgotten, () => {
      if (ofile.modified) this.announcer.closed(ofile);
    });
  }

  /** NFS reports a failed write at the close, and a deleted file's space is free only then. No other is waited for. */
  #closeFile({ file, modified, link }: Ofile): Soon<void> {
    if (modified || link.deletedBy) return file.close();
    void orElse(
      () => file.close(),
      (error) => this.reporter.report("closing a file", error),
    );
  }
}
