/** A sidecar's `values` file, as docs/storage.md describes it. */
import { SmbError, Status } from "../wire/status.ts";
import { FORMAT_VERSION } from "./xattr-names.ts";

export function encodeValues(values: Map<string, Buffer>): Buffer {
  const entries = [...values].map(([name, value]) => [name, value.toString("base64")]);
  return Buffer.from(JSON.stringify({ version: FORMAT_VERSION, values: Object.fromEntries(entries) }));
}

export function decodeValues(bytes: Buffer): Map<string, Buffer> {
  try {
    const { version, values } = JSON.parse(bytes.toString()) as { version: unknown; values: Record<string, string> };
    if (version === FORMAT_VERSION) {
      return new Map(Object.entries(values).map(([name, value]) => [name, Buffer.from(value, "base64")]));
    }
  } catch {
    // Reported below, like a version that this release does not know.
  }
  // The values may hold an ACL, so going on without them could let anyone in.
  throw new SmbError(Status.UNEXPECTED_IO_ERROR, "a file's sidecar is damaged, or was written by a newer release");
}
