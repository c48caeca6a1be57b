/** MS-SMB2 2.2.13.1 and MS-DTYP 2.4.3. Bit operators give signed results: store a mask with `>>> 0`. */
export const Access = {
  READ_DATA: 0x00000001,
  LIST_DIRECTORY: 0x00000001,
  WRITE_DATA: 0x00000002,
  ADD_FILE: 0x00000002,
  APPEND_DATA: 0x00000004,
  ADD_SUBDIRECTORY: 0x00000004,
  READ_EA: 0x00000008,
  WRITE_EA: 0x00000010,
  EXECUTE: 0x00000020,
  DELETE_CHILD: 0x00000040,
  READ_ATTRIBUTES: 0x00000080,
  WRITE_ATTRIBUTES: 0x00000100,
  DELETE: 0x00010000,
  READ_CONTROL: 0x00020000,
  WRITE_DAC: 0x00040000,
  WRITE_OWNER: 0x00080000,
  SYNCHRONIZE: 0x00100000,
  ACCESS_SYSTEM_SECURITY: 0x01000000,
  MAXIMUM_ALLOWED: 0x02000000,
  GENERIC_ALL: 0x10000000,
  GENERIC_EXECUTE: 0x20000000,
  GENERIC_WRITE: 0x40000000,
  GENERIC_READ: 0x80000000,
} as const;

export const FILE_ALL_ACCESS = 0x001f01ff;
export const FILE_GENERIC_READ = 0x00120089;
export const FILE_GENERIC_WRITE = 0x00120116;
export const FILE_GENERIC_EXECUTE = 0x001200a0;
/** Either of the two lets a handle read, or write, data. */
export const READ_ACCESS = Access.READ_DATA | Access.EXECUTE;
export const WRITE_ACCESS = Access.WRITE_DATA | Access.APPEND_DATA;
export const READ_ONLY_ACCESS = FILE_GENERIC_READ | FILE_GENERIC_EXECUTE;

/** Replaces the generic rights by what they mean for a file. */
export function mapGeneric(mask: number): number {
  let mapped = mask & ~(Access.GENERIC_ALL | Access.GENERIC_EXECUTE | Access.GENERIC_WRITE | Access.GENERIC_READ);
  if (mask & Access.GENERIC_ALL) mapped |= FILE_ALL_ACCESS;
  if (mask & Access.GENERIC_EXECUTE) mapped |= FILE_GENERIC_EXECUTE;
  if (mask & Access.GENERIC_WRITE) mapped |= FILE_GENERIC_WRITE;
  if (mask & Access.GENERIC_READ) mapped |= FILE_GENERIC_READ;
  return mapped;
}
