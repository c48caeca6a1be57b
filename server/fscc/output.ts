import { SmbError, Status } from "../wire/status.ts";

/** A reply that has data even if its status is a warning, such as BUFFER_OVERFLOW. */
export interface Output {
  bytes: Buffer;
  status: number;
}

export const NO_OUTPUT = whole(Buffer.alloc(0));

export function whole(bytes: Buffer): Output {
  return { bytes, status: Status.SUCCESS };
}

export function partial(bytes: Buffer): Output {
  return { bytes, status: Status.BUFFER_OVERFLOW };
}

export function cutTo(maxOutput: number, bytes: Buffer): Output {
  return bytes.length > maxOutput ? partial(bytes.subarray(0, maxOutput)) : whole(bytes);
}

/** `size` is the fixed part of an information class (MS-FSA 2.1.5.12). */
export function requireRoom(room: number, size: number): void {
  if (room < size) throw new SmbError(Status.INFO_LENGTH_MISMATCH);
}
