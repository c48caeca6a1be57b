import type { Soon } from "../../async/soon.ts";
import { clientPath } from "../../core/model/lookup/client-names.ts";
import { getEas } from "../../core/operations/metadata.ts";
import type { Entry } from "../../core/services/searches/entry.ts";
import { Access } from "../../security/access-mask.ts";
import { SmbError } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import { writeStandardInfo } from "../dos-info.ts";
import { type Eas, encodeFeaList, selectEas } from "../ea-lists.ts";
import { withPath } from "../opening.ts";
import type { Request } from "../request.ts";
import type { Listing } from "./listing.ts";
import { shownName } from "./shown-name.ts";

/** The length of a name has one byte here. */
const MAX_NAME_BYTES = 255;

/** Levels 1 to 3, from OS/2: no extended attributes, their size, or those with the given names. */
export class DosListing implements Listing {
  lastEntry = 0;
  lastName = 0;
  readonly #writer = new Writer();
  readonly #request: Request;
  readonly #room: number;
  readonly #resumeKeys: boolean;
  readonly #eas: "none" | "size" | string[];

  constructor(request: Request, room: number, resumeKeys: boolean, eas: "none" | "size" | string[]) {
    this.#request = request;
    this.#room = room;
    this.#resumeKeys = resumeKeys;
    this.#eas = eas;
  }

  get bytes(): Buffer {
    return this.#writer.finish();
  }

  add(entry: Entry): Soon<boolean> {
    return Array.isArray(this.#eas) && entry.stat.eaSize > 0
      ? this.#easOf(entry).then((eas) => this.#write(entry, eas))
      : this.#write(entry, []);
  }

  #write(entry: Entry, eas: Eas): boolean {
    const { strings, clock } = this.#request;
    const writer = this.#writer;
    const start = writer.length;
    const name = shownName(entry, strings, MAX_NAME_BYTES).subarray(0, MAX_NAME_BYTES + 1 - strings.terminator);
    if (this.#resumeKeys) writer.u32(entry.resumeKey);
    writeStandardInfo(writer, entry.stat, clock);
    if (this.#eas === "size") writer.u32(entry.stat.eaSize);
    else if (this.#eas !== "none") writer.bytes(encodeFeaList(selectEas(eas, this.#eas)));
    writer.u8(name.length);
    // As Windows sends them: only at level 1 is a Unicode name aligned, and its NUL two bytes long.
    const step = this.#eas === "none" ? strings.terminator : 1;
    const nameAt = writer.align(step).length;
    if (writer.bytes(name).zeros(step).length > this.#room) {
      writer.length = start;
      return false;
    }
    [this.lastEntry, this.lastName] = [start, nameAt];
    return true;
  }

  /** Attributes that cannot be read are no reason to fail the listing. */
  #easOf({ path }: Entry): Promise<Eas> {
    const wanted = { path: clientPath(this.#request.tree.disk, path), desiredAccess: Access.READ_EA };
    return withPath(this.#request, wanted, getEas).catch((error: unknown) => {
      if (error instanceof SmbError) return [];
      throw error;
    });
  }
}
