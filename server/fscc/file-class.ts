import { SmbError, Status } from "../wire/status.ts";

/** MS-FSCC 2.4, without the classes of directory entries. */
export const FileClass = {
  BASIC: 4,
  STANDARD: 5,
  INTERNAL: 6,
  EA: 7,
  ACCESS: 8,
  NAME: 9,
  RENAME: 10,
  LINK: 11,
  DISPOSITION: 13,
  POSITION: 14,
  FULL_EA: 15,
  MODE: 16,
  ALIGNMENT: 17,
  ALL: 18,
  ALLOCATION: 19,
  END_OF_FILE: 20,
  ALTERNATE_NAME: 21,
  STREAM: 22,
  PIPE: 23,
  COMPRESSION: 28,
  NETWORK_OPEN: 34,
  ATTRIBUTE_TAG: 35,
  VALID_DATA_LENGTH: 39,
  SHORT_NAME: 40,
  HARD_LINK: 46,
  NORMALIZED_NAME: 48,
  ID: 59,
} as const;

const WINDOWS_ONLY = new Set<number>([FileClass.VALID_DATA_LENGTH, FileClass.SHORT_NAME, FileClass.HARD_LINK]);

export function unsupportedClass(fileClass: number): SmbError {
  return new SmbError(WINDOWS_ONLY.has(fileClass) ? Status.NOT_SUPPORTED : Status.INVALID_INFO_CLASS);
}
