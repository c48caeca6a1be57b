import { alignUp } from "../../../wire/reader.ts";
import { Writer } from "../../../wire/writer.ts";

/** MS-FSCC 2.7.1, without the `FILE_ACTION_` prefix. */
export const FileAction = {
  ADDED: 1,
  REMOVED: 2,
  MODIFIED: 3,
  RENAMED_OLD_NAME: 4,
  RENAMED_NEW_NAME: 5,
  ADDED_STREAM: 6,
  REMOVED_STREAM: 7,
  MODIFIED_STREAM: 8,
} as const;

/** MS-SMB2 2.2.35, without the `FILE_NOTIFY_CHANGE_` prefix. */
export const NotifyFilter = {
  FILE_NAME: 0x001,
  DIR_NAME: 0x002,
  ATTRIBUTES: 0x004,
  SIZE: 0x008,
  LAST_WRITE: 0x010,
  LAST_ACCESS: 0x020,
  CREATION: 0x040,
  EA: 0x080,
  SECURITY: 0x100,
  STREAM_NAME: 0x200,
  STREAM_SIZE: 0x400,
  STREAM_WRITE: 0x800,
} as const;

export function filterForName(directory: boolean): number {
  return directory ? NotifyFilter.DIR_NAME : NotifyFilter.FILE_NAME;
}

export interface Change {
  action: number;
  /** From the watched folder, as the client spells it. */
  name: string;
}

const ENTRY_HEADER_SIZE = 12;
const ENTRY_ALIGNMENT = 4;

export function encodedSize({ name }: Change): number {
  return alignUp(ENTRY_HEADER_SIZE + name.length * 2, ENTRY_ALIGNMENT);
}

/** FILE_NOTIFY_INFORMATION (MS-FSCC 2.7.1). */
export function encodeChanges(changes: Change[]): Buffer {
  const writer = new Writer();
  changes.forEach((change, index) => {
    writer.u32(index === changes.length - 1 ? 0 : encodedSize(change)).u32(change.action);
    writer
      .u32(change.name.length * 2)
      .utf16(change.name)
      .align(ENTRY_ALIGNMENT);
  });
  return writer.finish();
}
