/** The directory information classes (MS-FSCC 2.4), which SMB1's find levels from 0x101 share. */
import type { Entry } from "../core/services/searches/entry.ts";
import type { EntryStat } from "../storage/file-stat.ts";
import { Attribute } from "../wire/attributes.ts";
import { putUtf16 } from "../wire/fields.ts";
import { alignUp } from "../wire/reader.ts";

/** Where each optional field lies in an entry. */
export interface EntryLayout {
  readonly name: number;
  /** Absent for the class that has names alone. */
  readonly times?: true;
  readonly eaSize?: number;
  readonly shortName?: number;
  readonly fileId?: number;
  readonly fileId128?: number;
}

export const DirectoryClass = {
  DIRECTORY: 1,
  FULL_DIRECTORY: 2,
  BOTH_DIRECTORY: 3,
  NAMES: 12,
  ID_BOTH_DIRECTORY: 37,
  ID_FULL_DIRECTORY: 38,
  ID_EXTD_DIRECTORY: 60,
  ID_64_EXTD_DIRECTORY: 78,
  ID_64_EXTD_BOTH_DIRECTORY: 79,
  ID_ALL_EXTD_DIRECTORY: 80,
  ID_ALL_EXTD_BOTH_DIRECTORY: 81,
} as const;

export const entryLayouts: ReadonlyMap<number, EntryLayout> = new Map([
  [DirectoryClass.NAMES, { name: 12 }],
  [DirectoryClass.DIRECTORY, { times: true, name: 64 }],
  [DirectoryClass.FULL_DIRECTORY, { times: true, eaSize: 64, name: 68 }],
  [DirectoryClass.BOTH_DIRECTORY, { times: true, eaSize: 64, shortName: 68, name: 94 }],
  [DirectoryClass.ID_FULL_DIRECTORY, { times: true, eaSize: 64, fileId: 72, name: 80 }],
  [DirectoryClass.ID_BOTH_DIRECTORY, { times: true, eaSize: 64, shortName: 68, fileId: 96, name: 104 }],
  [DirectoryClass.ID_EXTD_DIRECTORY, { times: true, eaSize: 64, fileId: 72, name: 88 }],
  [DirectoryClass.ID_64_EXTD_DIRECTORY, { times: true, eaSize: 64, fileId: 72, name: 80 }],
  [DirectoryClass.ID_64_EXTD_BOTH_DIRECTORY, { times: true, eaSize: 64, fileId: 72, shortName: 80, name: 106 }],
  [DirectoryClass.ID_ALL_EXTD_DIRECTORY, { times: true, eaSize: 64, fileId: 72, fileId128: 80, name: 96 }],
  [
    DirectoryClass.ID_ALL_EXTD_BOTH_DIRECTORY,
    { times: true, eaSize: 64, fileId: 72, fileId128: 80, shortName: 96, name: 122 },
  ],
]);

const Field = {
  NEXT: 0,
  INDEX: 4,
  CREATION: 8,
  ACCESS: 16,
  WRITE: 24,
  CHANGE: 32,
  SIZE: 40,
  ALLOCATION: 48,
  ATTRIBUTES: 56,
} as const;
const NAME_LENGTH = 60;
const BARE_NAME_LENGTH = 8;

/** Writes entries one after another into a reply's buffer. */
export class EntryWriter {
  /** The bytes used, without padding after the last entry. */
  length = 0;
  /** Where the last entry begins. */
  last = -1;
  /** The id that the client knows an entry by. */
  idOf = (stat: EntryStat): bigint => stat.fileId;
  readonly buffer: Buffer;
  readonly #view: DataView;
  readonly #layout: EntryLayout;
  readonly #alignment: number;

  constructor(buffer: Buffer, layout: EntryLayout, alignment = 8) {
    this.buffer = buffer;
    this.#view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    this.#layout = layout;
    this.#alignment = alignment;
  }

  /**
   * Gives false if the entry does not fit. SMB1 passes an OEM name as `name`, and asks for `terminator` zero bytes
   * after the name, which its length does not count.
   */
  add(entry: Entry, name: string | Buffer = entry.name, terminator = 0): boolean {
    const view = this.#view;
    const layout = this.#layout;
    const { stat } = entry;
    const at = alignUp(this.length, this.#alignment);
    const nameLength = typeof name === "string" ? name.length * 2 : name.length;
    const end = at + layout.name + nameLength + terminator;
    if (end > view.byteLength) return false;
    Uint8Array.prototype.fill.call(this.buffer, 0, this.length, end);
    if (this.last >= 0) view.setUint32(this.last + Field.NEXT, at - this.last, true);
    view.setUint32(at + Field.INDEX, entry.resumeKey, true);
    view.setUint32(at + (layout.times ? NAME_LENGTH : BARE_NAME_LENGTH), nameLength, true);
    if (layout.times) {
      view.setBigInt64(at + Field.CREATION, stat.creationTime, true);
      view.setBigInt64(at + Field.ACCESS, stat.lastAccessTime, true);
      view.setBigInt64(at + Field.WRITE, stat.lastWriteTime, true);
      view.setBigInt64(at + Field.CHANGE, stat.changeTime, true);
      this.#size(at + Field.SIZE, stat.size);
      this.#size(at + Field.ALLOCATION, stat.allocationSize);
      view.setUint32(at + Field.ATTRIBUTES, stat.attributes || Attribute.NORMAL, true);
    }
    if (layout.eaSize) view.setUint32(at + layout.eaSize, stat.eaSize, true);
    if (layout.fileId) view.setBigUint64(at + layout.fileId, this.idOf(stat), true);
    if (layout.fileId128) view.setBigUint64(at + layout.fileId128, this.idOf(stat), true);
    if (layout.shortName) {
      view.setUint8(at + layout.shortName, entry.shortName.length * 2);
      putUtf16(this.buffer, at + layout.shortName + 2, entry.shortName);
    }
    if (typeof name === "string") putUtf16(this.buffer, at + layout.name, name);
    else name.copy(this.buffer, at + layout.name);
    this.last = at;
    this.length = end;
    return true;
  }

  #size(at: number, size: number): void {
    this.#view.setUint32(at, size % 2 ** 32, true);
    this.#view.setUint32(at + 4, size / 2 ** 32, true);
  }
}
