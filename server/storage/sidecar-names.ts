/** What a sidecar is called, and the xattr that points a file at one. */
import type { FileRecord } from "../native/record.ts";
import { FORMAT_VERSION, SIDECAR } from "./xattr-names.ts";

const EDITION_DIGITS = 9;
const MAX_GENERATION_DIGITS = 19;
/** An edition is numbered in seconds since then, and at least one more than the last. */
const EDITIONS_EPOCH_MS = Date.UTC(2025, 0);

/** The one name by which a file finds its sidecar without a pointer. Each of its editions begins with it. */
export function plainSidecar({ inode, generation }: FileRecord): string {
  return `${inode}-${generation}`;
}

export function editionAfter(record: FileRecord, last: string | undefined): string {
  const plain = plainSidecar(record);
  const now = Math.floor((Date.now() - EDITIONS_EPOCH_MS) / 1000);
  const number = Math.max(now, Number(last?.slice(plain.length) ?? 0) + 1) % 10 ** EDITION_DIGITS;
  return plain + String(number).padStart(EDITION_DIGITS, "0");
}

/** The plain name behind an id. A generation is a time or a 63-bit hash, so it is long, or else 0. */
export function stemOf(id: string): string {
  const digits = id.length - id.indexOf("-") - 1;
  return digits > MAX_GENERATION_DIGITS || digits === 1 + EDITION_DIGITS ? id.slice(0, -EDITION_DIGITS) : id;
}

export function inodeIn(id: string): string {
  return id.slice(0, id.indexOf("-"));
}

export function isEditionOf(plain: string, id: string): boolean {
  return [id, id.slice(0, -EDITION_DIGITS)].includes(plain);
}

export function encodePointer(id: string): Buffer {
  return Buffer.concat([Buffer.of(FORMAT_VERSION), Buffer.from(id)]);
}

export function pointerOf(record: FileRecord): string | undefined {
  const pointer = record.xattrs?.get(SIDECAR)?.value;
  const id = pointer?.[0] === FORMAT_VERSION && pointer.toString("latin1", 1);
  return id && /^\d+-\d+$/.test(id) ? id : undefined;
}
