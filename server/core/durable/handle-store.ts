import { createHash } from "node:crypto";
import type { Ofile } from "../ofile.ts";
import { WRITE_ACCESS } from "../open/access.ts";
import type { Share } from "../share.ts";
import { decodeStateFile, describe, encodeStateFile, type SavedHandle } from "./saved-handle.ts";

const STOP_FILE = "stopped";

/** The state files on each share's volume: one for each persistent handle, and one that a planned stop writes. */
export class HandleStore {
  /** The last write of each handle's file. Writes of one file never overtake each other. */
  readonly #writes = new WeakMap<Ofile, Promise<void>>();

  save(ofile: Ofile): Promise<void> {
    return this.#inTurn(ofile, async () => {
      if (ofile.closed) return;
      const changeTime = ofile.access & WRITE_ACCESS ? undefined : (await ofile.file.stat()).inodeChangeTime;
      await write(ofile.share, String(ofile.id), [describe(ofile, changeTime)]);
    });
  }

  remove(ofile: Ofile): Promise<void> {
    return this.#inTurn(ofile, () => this.drop(ofile.share, ofile.id));
  }

  drop(share: Share, id: number): Promise<void> {
    return share.volume.state.remove(`${folderOf(share)}/${id}`);
  }

  async saveAtStop(share: Share, ofiles: Ofile[]): Promise<void> {
    const settle = async (ofile: Ofile): Promise<SavedHandle[]> => {
      try {
        // The next process may run on another node, which cannot see this one's page cache.
        if (ofile.modified) await ofile.content.flush();
        return [describe(ofile, (await ofile.file.stat()).inodeChangeTime)];
      } catch (error) {
        share.core.report(`saving a handle of ${share.name}/${ofile.path}`, error);
        return [];
      }
    };
    await write(share, STOP_FILE, (await Promise.all(ofiles.map(settle))).flat());
  }

  /** Every handle that was left on the share. A file that cannot be used is set aside. */
  async load(share: Share): Promise<SavedHandle[]> {
    const { state } = share.volume;
    const folder = folderOf(share);
    const handles = new Map<number, SavedHandle>();
    // The stop's file comes last, as it is the newer word on a persistent handle.
    for (const name of (await state.list(folder)).sort()) {
      const file = `${folder}/${name}`;
      try {
        for (const handle of decodeStateFile(ownerOf(share), await state.read(file))) handles.set(handle.id, handle);
      } catch (error) {
        const reason = error instanceof Error ? error.message : String(error);
        share.core.log.warn({ share: share.name, file }, `a file of saved handles was set aside: ${reason}`);
        await state.setAside(file).catch((failure: unknown) => share.core.report(`setting ${file} aside`, failure));
        continue;
      }
      // After a crash it would bring back handles that have been closed since.
      if (name === STOP_FILE) await state.remove(file);
    }
    return [...handles.values()];
  }

  #inTurn(ofile: Ofile, work: () => Promise<void>): Promise<void> {
    const next = (this.#writes.get(ofile) ?? Promise.resolve()).then(work, work);
    this.#writes.set(ofile, next);
    return next;
  }
}

function write(share: Share, name: string, handles: SavedHandle[]): Promise<void> {
  return share.volume.state.write(`${folderOf(share)}/${name}`, encodeStateFile(ownerOf(share), handles), {
    sync: true,
  });
}

function ownerOf(share: Share): string {
  return createHash("sha256").update(share.core.guid).update(share.name.toUpperCase()).digest("hex").slice(0, 16);
}

/** Several servers can share one volume, so each share of each has a folder of its own. */
function folderOf(share: Share): string {
  return `handles-${ownerOf(share)}`;
}
