import type { Ofile } from "../../model/ofile.ts";

/** Under SMB1 a lock belongs to a process as well as to a handle. */
export interface Holder {
  readonly ofile: Pick<Ofile, "id">;
  readonly pid?: number;
}

export interface Span extends Holder {
  readonly offset: bigint;
  readonly end: bigint;
}

interface Branch<T> {
  /** They have one range and one holder. The newest is last. */
  readonly locks: [T, ...T[]];
  readonly priority: number;
  left: Branch<T> | undefined;
  right: Branch<T> | undefined;
  /** The furthest end in this branch. */
  reach: bigint;
  /** Whether all of this branch has one holder. */
  uniform: boolean;
}

/** Locks in a treap, by offset. A file may have a hundred thousand, and no request may cost a look at each. */
export class LockTree<T extends Span> {
  #root: Branch<T> | undefined;

  add(lock: T): void {
    this.#root = insert(this.#root, lock);
  }

  remove(lock: T): void {
    this.#root = remove(this.#root, lock);
  }

  /** The newest lock with this very range and holder. */
  find(span: Span): T | undefined {
    for (let branch = this.#root; branch; ) {
      const order = compare(span, branch.locks[0]);
      if (order === 0) return branch.locks.at(-1);
      branch = order < 0 ? branch.left : branch.right;
    }
    return undefined;
  }

  /** Any lock that meets `span`. An empty range meets only a range that has bytes on both sides of it. */
  meeting(span: Span, whose: "anyone's" | "another's"): T | undefined {
    const counts = (lock: T): boolean => whose === "anyone's" || !sameHolder(lock, span);
    const search = (branch: Branch<T> | undefined): T | undefined => {
      if (!branch || branch.reach <= span.offset) return undefined;
      const [lock] = branch.locks;
      if (branch.uniform && !counts(lock)) return undefined;
      if (lock.offset >= span.end) return search(branch.left);
      return lock.end > span.offset && counts(lock) ? lock : (search(branch.left) ?? search(branch.right));
    };
    return search(this.#root);
  }
}

function sameHolder(a: Holder, b: Holder): boolean {
  return a.ofile === b.ofile && a.pid === b.pid;
}

function compare(a: Span, b: Span): number {
  if (a.offset !== b.offset) return a.offset < b.offset ? -1 : 1;
  if (a.end !== b.end) return a.end < b.end ? -1 : 1;
  return a.ofile.id - b.ofile.id || (a.pid ?? -1) - (b.pid ?? -1);
}

function insert<T extends Span>(branch: Branch<T> | undefined, lock: T): Branch<T> {
  if (!branch) {
    const priority = Math.floor(Math.random() * 2 ** 30);
    return { locks: [lock], priority, left: undefined, right: undefined, reach: lock.end, uniform: true };
  }
  const order = compare(lock, branch.locks[0]);
  if (order === 0) {
    branch.locks.push(lock);
    return branch;
  }
  const [near, far] = order < 0 ? (["left", "right"] as const) : (["right", "left"] as const);
  const child = insert(branch[near], lock);
  if (child.priority <= branch.priority) return attach(branch, near, child);
  return attach(child, far, attach(branch, near, child[far]));
}

function remove<T extends Span>(branch: Branch<T> | undefined, lock: T): Branch<T> | undefined {
  if (!branch) return undefined;
  const order = compare(lock, branch.locks[0]);
  if (order !== 0) {
    const side = order < 0 ? "left" : "right";
    return attach(branch, side, remove(branch[side], lock));
  }
  if (branch.locks.length === 1) return join(branch.left, branch.right);
  branch.locks.splice(branch.locks.lastIndexOf(lock), 1);
  return branch;
}

function join<T extends Span>(left: Branch<T> | undefined, right: Branch<T> | undefined): Branch<T> | undefined {
  if (!left || !right) return left ?? right;
  return left.priority > right.priority
    ? attach(left, "right", join(left.right, right))
    : attach(right, "left", join(left, right.left));
}

function attach<T extends Span>(branch: Branch<T>, side: "left" | "right", child: Branch<T> | undefined): Branch<T> {
  const [lock] = branch.locks;
  branch[side] = child;
  branch.reach = lock.end;
  branch.uniform = true;
  for (const below of [branch.left, branch.right]) {
    if (!below) continue;
    if (below.reach > branch.reach) branch.reach = below.reach;
    branch.uniform &&= below.uniform && sameHolder(below.locks[0], lock);
  }
  return branch;
}
