/** Ids that are derived and never stored, so they outlast a restart and cost a read-only share no write. */
import { createHash } from "node:crypto";
import type { FileSystem } from "../../storage/file-system.ts";
import { Writer } from "../../wire/writer.ts";
import type { Ofile } from "../ofile.ts";
import type { Share } from "../share.ts";

const ID_SIZE = 16;

/** A mount or a subvolume inside the share is a volume of its own. */
export function volumeId({ core, name }: Share, { tag }: FileSystem): Buffer {
  const hash = createHash("sha256").update(core.guid).update(name.toUpperCase());
  return (tag === 0n ? hash : hash.update(`/${tag}`)).digest().subarray(0, ID_SIZE);
}

export function objectId({ openedAs }: Ofile): Buffer {
  return new Writer(ID_SIZE).u64(openedAs.fileId).u64(openedAs.generation).finish();
}
