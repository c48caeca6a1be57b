/** Ids that are derived and never stored, so they outlast a restart and cost a read-only share no write. */
import { createHash } from "node:crypto";
import { Writer } from "../../wire/writer.ts";
import type { Ofile } from "../ofile.ts";
import type { Share } from "../share.ts";

const ID_SIZE = 16;

export function volumeId({ core, name }: Share): Buffer {
  return createHash("sha256").update(core.guid).update(name.toUpperCase()).digest().subarray(0, ID_SIZE);
}

export function objectId({ node }: Ofile): Buffer {
  return new Writer(ID_SIZE).u64(node.fileId).u64(node.generation).finish();
}
