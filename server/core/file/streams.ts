import type { StreamEntry } from "../../storage/named-streams.ts";
import type { Ofile } from "../ofile.ts";

/** A search of a file's streams. The first is its own data, named "", which a folder does not have. */
export async function listStreams({ file, node }: Ofile): Promise<StreamEntry[]> {
  const { size, allocationSize, hasStreams } = await file.stat();
  const named = hasStreams ? await file.streams.list() : [];
  return node.isDirectory ? named : [{ name: "", size, allocationSize }, ...named];
}
