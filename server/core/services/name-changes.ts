import { Latch } from "../../async/latch.ts";
import { andFinally, type Soon } from "../../async/soon.ts";
import { SmallSet } from "../../collections/small-set.ts";
import { fold } from "../../names/index.ts";

interface Change {
  readonly paths: string[];
  /** Made for the first request that has to wait for it. */
  done: Latch | undefined;
}

const REMEMBERED_CHANGES = 256;

/**
 * Orders lookups against our own creates, renames and deletes, without a lock on the common path. A request takes a
 * mark, looks its name up, and asks whether that name has changed since. If it has, the request looks again.
 * Otherwise it could open a file that has just been deleted, or create "A" beside a new "a".
 */
export class NameChanges {
  readonly #running = new SmallSet<Change>();
  readonly #reserved = new SmallSet<{ path: string; done: Latch }>();
  readonly #finished: Change[] = [];
  #finishedCount = 0;

  mark(): number {
    return this.#finishedCount;
  }

  /**
   * If a lookup of `absolutePath` since `mark` may be out of date, gives the moment to try again.
   * A folder's rename sets `beneath`, to let creates inside the folder finish first.
   */
  changedSince(mark: number, absolutePath: string, beneath = false): Promise<void> | undefined {
    if (this.#running.size === 0 && mark === this.#finishedCount) return undefined;
    const path = keyOf(absolutePath);
    const touches = (change: Change | undefined): boolean =>
      !!change?.paths.some((changed) => path.startsWith(changed) || (beneath && changed.startsWith(path)));
    for (const change of this.#running) if (touches(change)) return (change.done ??= new Latch()).opened;
    if (this.#finishedCount - mark > REMEMBERED_CHANGES) return Promise.resolve();
    for (let n = mark; n < this.#finishedCount; n++) {
      if (touches(this.#finished[n % REMEMBERED_CHANGES])) return Promise.resolve();
    }
    return undefined;
  }

  /** Keeps opens of a name back while `work`, which is about to make it, runs. */
  reserve<T>(absolutePath: string, work: () => Soon<T>): Soon<T> {
    const reservation = { path: keyOf(absolutePath), done: new Latch() };
    this.#reserved.add(reservation);
    return andFinally(work, () => {
      this.#reserved.delete(reservation);
      reservation.done.open();
    });
  }

  /** If the name is reserved, gives the moment to look it up again. */
  reserved(absolutePath: string): Promise<void> | undefined {
    if (this.#reserved.size === 0) return undefined;
    const path = keyOf(absolutePath);
    return [...this.#reserved].find((it) => path.startsWith(it.path))?.done.opened;
  }

  change<T>(absolutePaths: string[], work: () => Soon<T>): Soon<T> {
    const change: Change = { paths: absolutePaths.map(keyOf), done: undefined };
    this.#running.add(change);
    return andFinally(work, () => {
      this.#running.delete(change);
      this.#finished[this.#finishedCount++ % REMEMBERED_CHANGES] = change;
      change.done?.open();
    });
  }
}

function keyOf(absolutePath: string): string {
  return `${fold(absolutePath)}/`;
}
