/** Ids that are derived and never stored, so they outlast a restart and cost a read-only share no write. */
import { createHash } from "node:crypto";
import type { FileSystem } from "../../../storage/file-system.ts";
import { Writer } from "../../../wire/writer.ts";
import type { Ofile } from "../../model/ofile.ts";
import type { Share } from "../../model/share.ts";

const ID_SIZE = 16;

/** A mount or a subvolume inside the share is a volume of its own. */
export function volumeId({ id }: Share, { tag }: FileSystem): Buffer {
  return (tag === 0n ? id : createHash("sha256").update(id).update(String(tag)).digest()).subarray(0, ID_SIZE);
}

export function objectId({ openedAs }: Ofile): Buffer {
  return new Writer(ID_SIZE).u64(openedAs.fileId).u64(openedAs.generation).finish();
}
