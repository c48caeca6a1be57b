import type { Limits } from "../core/model/limits.ts";
import type { OpenFiles } from "../core/model/open-files.ts";
import type { Tree } from "../core/model/tree.ts";
import type { Pipe } from "../rpc/index.ts";

const MAX_PIPES_PER_SESSION = 2048;

/** One session's open pipes, by file id. */
export class PipeTable {
  readonly #pipes = new Map<number, { tree: Tree; pipe: Pipe }>();

  constructor(
    private readonly openFiles: OpenFiles,
    private readonly limits: Limits,
  ) {}

  add(tree: Tree, pipe: Pipe): number {
    if (this.#pipes.size >= MAX_PIPES_PER_SESSION) throw this.limits.pipes.refuse();
    tree.pipeOpened();
    const id = this.openFiles.nextId();
    this.#pipes.set(id, { tree, pipe });
    return id;
  }

  get(tree: Tree | undefined, id: number): Pipe | undefined {
    const entry = this.#pipes.get(id);
    return entry?.tree === tree ? entry?.pipe : undefined;
  }

  close(id: number): void {
    const entry = this.#pipes.get(id);
    entry?.tree.pipeClosed();
    entry?.pipe.close();
    this.#pipes.delete(id);
  }

  closeAllOf(tree: Tree): void {
    for (const [id, entry] of this.#pipes) if (entry.tree === tree) this.close(id);
  }
}
