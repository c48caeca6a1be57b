import { orElse, type Soon } from "../async/soon.ts";
import { AT_REMOVEDIR, Errno, O_DIRECTORY, O_PATH, O_RDONLY } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import { Descriptor, resultOf } from "./descriptor.ts";
import { DirectoryReader } from "./directory-reader.ts";
import { check, ignoring, retryingStale } from "./errors.ts";
import { leafOf, parentOf } from "./paths.ts";

type InParent<T> = (job: Job, folder: Fd, name: string, root: number) => () => T;

/** A share's root folder. The kernel keeps every path beneath it, and follows no link. */
export class Root extends Descriptor {
  static async beneath(base: Descriptor, path: string): Promise<Root> {
    return new Root(base.disk, await base.call("metadata", (job, fd) => addOpenFolder(job, fd, path)));
  }

  async open(path: string, flags: number, mode = 0): Promise<Descriptor> {
    return new Descriptor(
      this.disk,
      await this.call("metadata", (job, fd) => job.add("open", fd, path || ".", flags, mode)),
    );
  }

  /** One job on the folder that holds `path`. */
  inParent<T>(path: string, compose: InParent<T>): Soon<T> {
    const inFolder = (job: Job, fd: number): (() => T) => {
      const folder = addOpenFolder(job, fd, parentOf(path));
      const read = compose(job, folder, leafOf(path), fd);
      job.add("close", folder);
      return () => {
        check(job, folder);
        return read();
      };
    };
    return retryingStale(() => this.run("metadata", inFolder));
  }

  /** One call on the folder that holds `path`, whose failure is thrown. */
  callInParent(path: string, add: (job: Job, folder: Fd, name: string) => Step): Soon<number> {
    return this.inParent(path, (job, folder, name) => resultOf(job, add(job, folder, name)));
  }

  async makeDirectories(path: string, mode: number): Promise<void> {
    const make = async (): Promise<unknown> =>
      orElse(
        () => this.callInParent(path, (job, folder, name) => job.add("makeDirectory", folder, name, mode)),
        ignoring(Errno.EEXIST),
      );
    if ((await make().then(() => true, ignoring(Errno.ENOENT))) === true) return;
    await this.makeDirectories(parentOf(path), mode);
    await make();
  }

  /** It is no failure if there is nothing to remove. */
  async unlink(path: string, directory = false): Promise<void> {
    const flags = directory ? AT_REMOVEDIR : 0;
    await orElse(
      () => this.callInParent(path, (job, folder, name) => job.add("unlink", folder, name, flags)),
      ignoring(Errno.ENOENT),
    );
  }

  /** Nothing, if there is no such folder. */
  async list(path: string): Promise<string[]> {
    const reader = new DirectoryReader(this, path);
    const names: string[] = [];
    try {
      while (!reader.ended) for (const { name } of await reader.read()) names.push(name);
    } catch (error) {
      ignoring(Errno.ENOENT, Errno.ENOTDIR, Errno.ELOOP)(error);
    } finally {
      await reader.close();
    }
    return names;
  }
}

/** `path` lies beneath `base`. An O_PATH descriptor cannot be synced, so the folder is opened for it. */
export async function syncDirectory(base: Descriptor, path: string): Promise<void> {
  const compose = (job: Job, fd: number): (() => number) => {
    const folder = job.add("open", fd, path || ".", O_RDONLY | O_DIRECTORY, 0);
    const synced = job.add("sync", folder);
    job.add("close", folder);
    return () => check(job, folder, synced);
  };
  await base.run("sync", compose, undefined, "long");
}

export function addOpenFolder(job: Job, root: Fd, path: string): Step {
  return job.add("open", root, path || ".", O_PATH | O_DIRECTORY, 0);
}
