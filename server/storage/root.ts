import { AT_REMOVEDIR, Errno, O_DIRECTORY, O_PATH, O_RDONLY } from "../native/flags.ts";
import type { Fd, Job, Step } from "../native/job.ts";
import type { Soon } from "../soon.ts";
import { Descriptor } from "./descriptor.ts";
import { DirectoryReader } from "./directory-reader.ts";
import { check, ignoring, retryingStale } from "./errors.ts";
import { leafOf, parentOf } from "./paths.ts";

type InParent<T> = (job: Job, folder: Fd, name: string, root: number) => () => T;

/** A share's root folder. The kernel keeps every path beneath it, and follows no link. */
export class Root extends Descriptor {
  async open(path: string, flags: number, mode = 0): Promise<Descriptor> {
    return new Descriptor(
      this.disk,
      await this.call("metadata", (job, fd) => job.add("open", fd, path || ".", flags, mode)),
    );
  }

  /** One job on the folder that holds `path`. */
  async inParent<T>(path: string, compose: InParent<T>): Promise<T> {
    return this.inParentSoon(path, compose);
  }

  inParentSoon<T>(path: string, compose: InParent<T>): Soon<T> {
    const inFolder = (job: Job, fd: number): (() => T) => {
      const folder = addOpenFolder(job, fd, parentOf(path));
      const read = compose(job, folder, leafOf(path), fd);
      job.add("close", folder);
      return () => {
        check(job, folder);
        return read();
      };
    };
    return retryingStale(() => this.runSoon("metadata", inFolder));
  }

  /** One call on the folder that holds `path`, whose failure is thrown. */
  callInParent(path: string, add: (job: Job, folder: Fd, name: string) => Step): Promise<number> {
    return this.inParent(path, (job, folder, name) => {
      const step = add(job, folder, name);
      return () => check(job, step);
    });
  }

  async makeDirectories(path: string, mode: number): Promise<void> {
    const make = (): Promise<unknown> =>
      this.callInParent(path, (job, folder, name) => job.add("makeDirectory", folder, name, mode)).catch(
        ignoring(Errno.EEXIST),
      );
    if ((await make().then(() => true, ignoring(Errno.ENOENT))) === true) return;
    await this.makeDirectories(parentOf(path), mode);
    await make();
  }

  /** It is no failure if there is nothing to remove. */
  async unlink(path: string, directory = false): Promise<void> {
    await this.callInParent(path, (job, folder, name) =>
      job.add("unlink", folder, name, directory ? AT_REMOVEDIR : 0),
    ).catch(ignoring(Errno.ENOENT));
  }

  syncDirectory(path: string): Promise<unknown> {
    return this.run(
      "sync",
      (job, fd) => {
        const folder = job.add("open", fd, path || ".", O_RDONLY | O_DIRECTORY, 0);
        const synced = job.add("sync", folder);
        job.add("close", folder);
        return () => check(job, folder, synced);
      },
      undefined,
      "long",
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

export function addOpenFolder(job: Job, root: Fd, path: string): Step {
  return job.add("open", root, path || ".", O_PATH | O_DIRECTORY, 0);
}
