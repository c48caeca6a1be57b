import { Turns } from "../../../async/turns.ts";
import { WRITE_ACCESS } from "../../../security/access-mask.ts";
import { drainEvents } from "../../../storage/watcher.ts";
import type { Reporter } from "../../../telemetry/reporter.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";
import { DIGEST_MS, digestOfListing } from "../leases/listing-digest.ts";
import { decodeStateFile, encodeStateFile, type SavedHandle, type Witness } from "./saved-handle.ts";

const STOP_FILE = "stopped";

/** The state files on each share's volume: one for each persistent handle, and one that a planned stop writes. */
export class HandleStore {
  /** Writes of one handle's file never overtake each other. */
  readonly #turns = new Turns();

  constructor(
    private readonly reporter: Reporter,
    private readonly describe: (ofile: Ofile, witness: Witness) => SavedHandle,
    private readonly isCached: (ofile: Ofile) => boolean,
  ) {}

  save(ofile: Ofile): Promise<void> {
    return this.#turns.take(String(ofile.id), async () => {
      if (ofile.closed) return;
      const changeTime = ofile.access & WRITE_ACCESS ? undefined : (await ofile.file.stat()).inodeChangeTime;
      await write(ofile.share, String(ofile.id), [this.describe(ofile, { changeTime })]);
    });
  }

  remove(ofile: Ofile): Promise<void> {
    return this.#turns.take(String(ofile.id), () => this.drop(ofile.share, ofile.id));
  }

  drop(share: Share, id: number): Promise<void> {
    return share.volume.state.remove(`${folderOf(share)}/${id}`);
  }

  async saveAtStop(share: Share, ofiles: Ofile[]): Promise<void> {
    const deadline = Date.now() + DIGEST_MS;
    const settle = async (ofile: Ofile): Promise<SavedHandle[]> => {
      try {
        // The next process may run on another node, which cannot see this one's page cache.
        if (ofile.modified) await ofile.content.flush();
        const changeTime = (await ofile.file.stat()).inodeChangeTime;
        const listing = ofile.isDirectory && this.isCached(ofile) ? await digestOfListing(ofile, deadline) : undefined;
        // A change that the digest has taken in must have broken the lease by now.
        drainEvents();
        return [this.describe(ofile, { changeTime, listing })];
      } catch (error) {
        this.reporter.report(`saving a handle of ${share.name}/${ofile.path}`, error);
        return [];
      }
    };
    try {
      await write(share, STOP_FILE, (await Promise.all(ofiles.map(settle))).flat());
      this.reporter.log.info({ share: share.name, handles: ofiles.length }, "saved the open handles");
    } catch (error) {
      this.reporter.report(`saving the open handles of ${share.name}`, error);
    }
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
        this.reporter.log.warn({ share: share.name, file }, `a file of saved handles was set aside: ${reason}`);
        await state.setAside(file).catch((failure: unknown) => this.reporter.report(`setting ${file} aside`, failure));
        continue;
      }
      // After a crash it would bring back handles that have been closed since.
      if (name === STOP_FILE) await state.remove(file);
    }
    return [...handles.values()];
  }
}

function write(share: Share, name: string, handles: SavedHandle[]): Promise<void> {
  return share.volume.state.write(`${folderOf(share)}/${name}`, encodeStateFile(ownerOf(share), handles), {
    sync: true,
  });
}

function ownerOf(share: Share): string {
  return share.id.toString("hex", 0, 8);
}

/** Several servers can share one volume, so each share of each has a folder of its own. */
function folderOf(share: Share): string {
  return `handles-${ownerOf(share)}`;
}
