/** The information levels of TRANS2_FIND_FIRST2 and TRANS2_FIND_NEXT2 (MS-CIFS 2.2.8.1, MS-SMB 2.2.8.1). */
import { DirectoryClass, entryLayouts } from "../../fscc/directory-entries.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { decodeGeaList } from "../ea-lists.ts";
import type { Transaction } from "../transaction/transaction.ts";
import { DosListing } from "./dos-listing.ts";
import type { Listing } from "./listing.ts";
import { MacListing } from "./mac-listing.ts";
import { NtListing } from "./nt-listing.ts";

const Level = {
  STANDARD: 1,
  QUERY_EA_SIZE: 2,
  QUERY_EAS_FROM_LIST: 3,
  DIRECTORY_INFO: 0x101,
  FULL_DIRECTORY_INFO: 0x102,
  NAMES_INFO: 0x103,
  BOTH_DIRECTORY_INFO: 0x104,
  ID_FULL_DIRECTORY_INFO: 0x105,
  ID_BOTH_DIRECTORY_INFO: 0x106,
  MAC_FIND_BOTH_HFS_INFO: 0x302,
} as const;

const CLASSES = new Map<number, number>([
  [Level.DIRECTORY_INFO, DirectoryClass.DIRECTORY],
  [Level.FULL_DIRECTORY_INFO, DirectoryClass.FULL_DIRECTORY],
  [Level.NAMES_INFO, DirectoryClass.NAMES],
  [Level.BOTH_DIRECTORY_INFO, DirectoryClass.BOTH_DIRECTORY],
  [Level.ID_FULL_DIRECTORY_INFO, DirectoryClass.ID_FULL_DIRECTORY],
  [Level.ID_BOTH_DIRECTORY_INFO, DirectoryClass.ID_BOTH_DIRECTORY],
]);

export async function listingFor(
  { request, data, maxData }: Transaction,
  level: number,
  resumeKeys: boolean,
): Promise<Listing> {
  const layout = entryLayouts.get(CLASSES.get(level) ?? 0);
  if (!Object.values<number>(Level).includes(level)) throw new SmbError(Status.INVALID_LEVEL);
  if (level !== Level.STANDARD && !request.knowsLongNames) {
    throw new SmbError(Status.INVALID_PARAMETER, "the level needs long names");
  }
  if (layout) return new NtListing(await request.replyBuffer(maxData), layout, request.strings);
  if (level === Level.MAC_FIND_BOTH_HFS_INFO) return new MacListing(request, maxData);
  const eas =
    level === Level.QUERY_EAS_FROM_LIST ? decodeGeaList(data) : level === Level.QUERY_EA_SIZE ? "size" : "none";
  return new DosListing(request, maxData, resumeKeys, eas);
}
