/** Sparse files (MS-FSA 2.1.5.10). As on NTFS, only a file that is marked sparse shows its holes. */
import { Access, WRITE_ACCESS } from "../../../security/access-mask.ts";
import type { Range } from "../../../storage/content.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Announcer } from "../../services/announcer.ts";
import { FileAction, NotifyFilter } from "../../services/notify/changes.ts";
import type { DataOperations } from "../data.ts";

export class SparseFiles {
  constructor(
    private readonly data: DataOperations,
    private readonly announcer: Announcer,
  ) {}

  async setSparse(ofile: Ofile, sparse: boolean): Promise<void> {
    requireFile(ofile, WRITE_ACCESS | Access.WRITE_ATTRIBUTES);
    // The mark is kept for the whole file, and a named stream must not change it for the file's own data.
    if (ofile.stream.name !== "") return;
    const { attributes } = await ofile.file.stat();
    const wanted = sparse ? attributes | Attribute.SPARSE_FILE : attributes & ~Attribute.SPARSE_FILE;
    if (wanted === attributes) return;
    await this.announcer.changing(ofile, async () => {
      await ofile.file.setBasic({ attributes: wanted });
      ofile.node.attributes = wanted;
      this.announcer.changed(ofile, FileAction.MODIFIED, NotifyFilter.ATTRIBUTES);
    });
    this.announcer.audit("set", ofile, { what: "attributes" });
  }

  zeroData(ofile: Ofile, range: Range): Promise<void> {
    return this.#zero(ofile, range, false);
  }

  /** The client no longer needs the range's data, so its space goes back to the volume. */
  trim(ofile: Ofile, range: Range): Promise<void> {
    return this.#zero(ofile, range, true);
  }

  async #zero(ofile: Ofile, range: Range, alwaysFree: boolean): Promise<void> {
    requireFile(ofile, Access.WRITE_DATA);
    const { inside, sparse } = await clip(ofile, range);
    if (inside) await this.data.changeRange(ofile, inside, () => ofile.content.zero(inside, sparse || alwaysFree));
  }
}

export async function allocatedRanges(ofile: Ofile, range: Range, most: number): Promise<Range[]> {
  requireFile(ofile, Access.READ_DATA);
  const { inside, sparse } = await clip(ofile, range);
  if (!inside) return [];
  return sparse ? ofile.content.allocatedRanges(inside, most) : [inside];
}

async function clip(ofile: Ofile, { offset, length }: Range): Promise<{ inside?: Range; sparse: boolean }> {
  const { size, attributes } = await ofile.info();
  const end = Math.min(offset + length, size);
  return {
    inside: end > offset ? { offset, length: end - offset } : undefined,
    sparse: (attributes & Attribute.SPARSE_FILE) !== 0,
  };
}

function requireFile(ofile: Ofile, rights: number): void {
  ofile.require(rights);
  if (ofile.isDirectory) throw new SmbError(Status.INVALID_PARAMETER, "a folder has no data");
}
