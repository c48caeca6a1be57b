import type { Entry } from "../../core/services/searches/entry.ts";
import { type EntryLayout, EntryWriter } from "../../fscc/directory-entries.ts";
import type { Strings } from "../strings.ts";
import type { Listing } from "./listing.ts";
import { countedOemName } from "./shown-name.ts";

/** Levels 0x101 to 0x106, which are laid out as SMB2's directory classes. */
export class NtListing implements Listing {
  readonly #writer: EntryWriter;
  readonly #layout: EntryLayout;
  readonly #strings: Strings;

  constructor(buffer: Buffer, layout: EntryLayout, strings: Strings) {
    this.#writer = new EntryWriter(buffer, layout);
    this.#layout = layout;
    this.#strings = strings;
  }

  add(entry: Entry): boolean {
    const strings = this.#strings;
    if (strings.unicode) return this.#writer.add(entry, entry.name, strings.terminator);
    return this.#writer.add(entry, countedOemName(entry, strings));
  }

  get bytes(): Buffer {
    return this.#writer.buffer.subarray(0, this.#writer.length);
  }

  get lastEntry(): number {
    return this.#writer.last;
  }

  get lastName(): number {
    return this.#writer.last + this.#layout.name;
  }
}
