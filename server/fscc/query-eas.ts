import type { Ofile } from "../core/model/ofile.ts";
import { getEas } from "../core/operations/metadata.ts";
import type { Ea } from "../storage/file-stat.ts";
import { SmbError, Status } from "../wire/status.ts";
import { encodeEas } from "./ea.ts";
import { type Output, partial, whole } from "./output.ts";

export interface EaQuery {
  /** Only these; one that the file lacks comes back empty. */
  names?: string[];
  /** The index to start at. Without it, the handle's last query goes on. */
  from?: number;
  single?: boolean;
}

const nextIndex = new WeakMap<Ofile, number>();

/** FileFullEaInformation (MS-FSA 2.1.5.12.12). */
export async function queryEas(
  ofile: Ofile,
  { names = [], from, single }: EaQuery,
  maxOutput: number,
): Promise<Output> {
  const all = await getEas(ofile);
  const start = from ?? nextIndex.get(ofile) ?? 0;
  const named = (name: string): Ea =>
    all.find((ea) => ea.name.toUpperCase() === name.toUpperCase()) ?? { name, value: Buffer.alloc(0) };
  const wanted = (names.length > 0 ? names.map(named) : all.slice(start)).slice(0, single ? 1 : undefined);
  if (wanted.length === 0) {
    throw new SmbError(
      all.length === 0 ? Status.NO_EAS_ON_FILE : from ? Status.NONEXISTENT_EA_ENTRY : Status.NO_MORE_EAS,
    );
  }
  const { bytes, count } = encodeEas(wanted, maxOutput);
  if (count === 0) throw new SmbError(Status.BUFFER_TOO_SMALL);
  if (names.length === 0) nextIndex.set(ofile, start + count);
  return count < wanted.length ? partial(bytes) : whole(bytes);
}
