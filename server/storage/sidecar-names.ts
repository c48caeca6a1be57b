/** What a sidecar is called, and the xattr that points a file at one. */
import { randomInt } from "node:crypto";
import type { FileRecord } from "../native/record.ts";
import { FORMAT_VERSION, SIDECAR } from "./xattr-names.ts";

const EDITION_DIGITS = 9;

/** The one name by which a file finds its sidecar without a pointer. Each of its editions begins with it. */
export function plainSidecar({ inode, generation }: FileRecord): string {
  return `${inode}-${generation}`;
}

export function randomEdition(record: FileRecord): string {
  return plainSidecar(record) + randomInt(10 ** (EDITION_DIGITS - 1), 10 ** EDITION_DIGITS);
}

export function inodeIn(id: string): string {
  return id.slice(0, id.indexOf("-"));
}

export function isSidecarOf(record: FileRecord, id: string): boolean {
  return [id, id.slice(0, -EDITION_DIGITS)].includes(plainSidecar(record));
}

export function encodePointer(id: string): Buffer {
  return Buffer.concat([Buffer.of(FORMAT_VERSION), Buffer.from(id)]);
}

export function pointerOf(record: FileRecord): string | undefined {
  const pointer = record.xattrs?.get(SIDECAR)?.value;
  const id = pointer?.[0] === FORMAT_VERSION && pointer.toString("latin1", 1);
  return id && /^\d+-\d+$/.test(id) ? id : undefined;
}
