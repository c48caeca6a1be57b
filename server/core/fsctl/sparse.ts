/** Sparse files (MS-FSA 2.1.5.10). As on NTFS, only a file that is marked sparse shows its holes. */
import { Access } from "../../security/access-mask.ts";
import type { Range } from "../../storage/content.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { audit } from "../audit.ts";
import { FileAction, NotifyFilter } from "../notify/index.ts";
import type { Ofile } from "../ofile.ts";
import { WRITE_ACCESS } from "../open/access.ts";
import { changeRange } from "./change-range.ts";

export async function setSparse(ofile: Ofile, sparse: boolean): Promise<void> {
  requireFile(ofile, WRITE_ACCESS | Access.WRITE_ATTRIBUTES);
  // The mark is kept for the whole file, and a named stream must not change it for the file's own data.
  if (ofile.stream.name !== "") return;
  const { attributes } = await ofile.info();
  const wanted = sparse ? attributes | Attribute.SPARSE_FILE : attributes & ~Attribute.SPARSE_FILE;
  if (wanted === attributes) return;
  await ofile.file.setBasic({ attributes: wanted });
  ofile.node.attributes = wanted;
  ofile.notify(FileAction.MODIFIED, NotifyFilter.ATTRIBUTES);
  audit("set", ofile, { what: "attributes" });
}

export async function allocatedRanges(ofile: Ofile, range: Range, most: number): Promise<Range[]> {
  requireFile(ofile, Access.READ_DATA);
  const { inside, sparse } = await clip(ofile, range);
  if (!inside) return [];
  return sparse ? ofile.content.allocatedRanges(inside, most) : [inside];
}

export function zeroData(ofile: Ofile, range: Range): Promise<void> {
  return zero(ofile, range, false);
}

/** The client no longer needs the range's data, so its space goes back to the volume. */
export function trim(ofile: Ofile, range: Range): Promise<void> {
  return zero(ofile, range, true);
}

async function zero(ofile: Ofile, range: Range, alwaysFree: boolean): Promise<void> {
  requireFile(ofile, Access.WRITE_DATA);
  const { inside, sparse } = await clip(ofile, range);
  if (inside) await changeRange(ofile, inside, () => ofile.content.zero(inside, sparse || alwaysFree));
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
