import { createHash } from "node:crypto";
import type { ShareConfig } from "../../crds/config.ts";
import type { ShareProblem } from "../../crds/report.ts";
import { Errno, O_CREAT, O_EXCL, O_RDWR, RWF_DSYNC } from "../native/flags.ts";
import { Disk } from "../storage/disk.ts";
import { ignoring } from "../storage/errors.ts";
import { couldLock, lacksLocks, setFileLock } from "../storage/file-locks.ts";
import { diagnose, openRoot } from "../storage/mount.ts";
import { PRIVATE_FOLDER, PrivateFiles } from "../storage/private-files.ts";
import type { Root } from "../storage/root.ts";
import type { ClaimFolder, OwnFile } from "./rules.ts";

/** Each process locks this of its own claim. While the storage remembers that lock, it remembers the others too. */
const WITNESS = { offset: 1n << 20n, end: (1n << 20n) + 1n };

function unlessNoLocks(error: unknown): true {
  if (!lacksLocks(error)) throw error;
  return true;
}

/** The claims in a share's `.kubesmb`. Their calls have a queue of their own, so that no client's work holds them up. */
export class ClaimsOnVolume implements ClaimFolder {
  #root: Root;
  readonly #folder: string;

  private constructor(
    root: Root,
    private readonly share: ShareConfig,
    identity: string,
  ) {
    this.#root = root;
    this.#folder = `claims-${createHash("sha256").update(identity).digest("hex").slice(0, 16)}`;
  }

  static async open(share: ShareConfig, identity: string): Promise<ClaimsOnVolume> {
    const { root } = await openRoot(share, new Disk({ disk() {} }));
    return new ClaimsOnVolume(root, share, identity);
  }

  get #files(): PrivateFiles {
    return new PrivateFiles(this.#root, () => this.share);
  }

  /**
   * Turns to the folder that the share's path leads to now, which is the one that a server would open. While there is
   * none it stays, and makes none: someone may be between two renames.
   */
  async followPath(): Promise<void> {
    if (!this.share.subPath) return;
    const former = this.#root;
    const found = await openRoot({ ...this.share, readOnly: true }, former.disk).catch(() => undefined);
    if (!found) return;
    this.#root = found.root;
    await former.close();
  }

  problem(): Promise<ShareProblem | undefined> {
    return diagnose(this.#root, this.share);
  }

  list(): Promise<string[]> {
    // NFS gives such a name to a file that was removed while it was open.
    return this.#files.list(this.#folder).then((names) => names.filter((name) => !name.startsWith(".")));
  }

  /** It opens the file anew, which is what makes NFS ask its server. */
  read(name: string): Promise<string | undefined> {
    return this.#files.read(`${this.#folder}/${name}`).then(String, ignoring(Errno.ENOENT));
  }

  async create(name: string): Promise<OwnFile> {
    const path = `${this.#folder}/${name}`;
    await this.#files.makeFolder(this.#folder);
    const file = await this.#root.open(`${PRIVATE_FOLDER}/${path}`, O_RDWR | O_CREAT | O_EXCL, 0o664);
    await setFileLock(file, "exclusive", WITNESS).catch(() => {});
    return {
      write: async (text) => {
        await file.call("sync", (job, fd) => job.add("write", fd, 0, RWF_DSYNC), Buffer.from(text), "long");
      },
      remove: async () => {
        try {
          await file.close();
        } finally {
          await this.#files.remove(path);
        }
      },
    };
  }

  async sweep(name: string): Promise<boolean> {
    const path = `${this.#folder}/${name}`;
    const isFree = await this.#files
      .withFile(path, "read", ({ descriptor }) => couldLock(descriptor, "shared", WITNESS).catch(unlessNoLocks))
      .catch(ignoring(Errno.ENOENT));
    if (isFree) await this.#files.remove(path);
    return isFree ?? true;
  }

  async close(): Promise<void> {
    await this.#root.close();
  }
}
