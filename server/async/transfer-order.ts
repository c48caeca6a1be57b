import type { Soon } from "./soon.ts";

interface Transfer {
  readonly kind: "read" | "write";
  readonly offset: number;
  readonly end: number;
  readonly done: Promise<unknown>;
}

/** Reads and writes run side by side, on several threads. Where their order shows, they keep the one that they came in. */
export class TransferOrder {
  #underWay: Set<Transfer> | undefined;

  run<T>(kind: Transfer["kind"], offset: number, length: number, work: () => Soon<T>): Soon<T> {
    const end = offset + length;
    const earlier = this.#underWay && inTheWay(this.#underWay, kind, offset, end);
    const done = earlier?.length ? Promise.allSettled(earlier).then(work) : work();
    if (!(done instanceof Promise)) return done;
    const transfer = { kind, offset, end, done };
    const underWay = (this.#underWay ??= new Set()).add(transfer);
    return done.finally(() => underWay.delete(transfer));
  }

  /** A change of size meets every other transfer. */
  resize(work: () => Promise<void>): Soon<void> {
    return this.run("write", 0, Number.POSITIVE_INFINITY, work);
  }
}

function inTheWay(underWay: Set<Transfer>, kind: Transfer["kind"], offset: number, end: number): Promise<unknown>[] {
  const earlier: Promise<unknown>[] = [];
  for (const other of underWay) {
    if (kind === "read") {
      // A write beyond the range can be what makes the file reach it.
      if (other.kind === "write" && other.end > offset) earlier.push(other.done);
    } else if (other.offset < end && other.end > offset) {
      earlier.push(other.done);
      // Whatever meets that write meets this one too, so a flood of one write stays a line.
      if (other.offset >= offset && other.end <= end) underWay.delete(other);
    }
  }
  return earlier;
}
