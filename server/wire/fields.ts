/**
 * Little-endian fields at places that the caller has checked. Buffer's own methods check again, which takes several
 * times as long until V8 has optimised the caller.
 */
const wide = new BigUint64Array(1);
const halves = new Uint32Array(wide.buffer);

export function u16At(bytes: Buffer, at: number): number {
  return (bytes[at] as number) | ((bytes[at + 1] as number) << 8);
}

export function i32At(bytes: Buffer, at: number): number {
  return (
    (bytes[at] as number) |
    ((bytes[at + 1] as number) << 8) |
    ((bytes[at + 2] as number) << 16) |
    ((bytes[at + 3] as number) << 24)
  );
}

export function u32At(bytes: Buffer, at: number): number {
  return i32At(bytes, at) >>> 0;
}

export function u64At(bytes: Buffer, at: number): bigint {
  halves[0] = i32At(bytes, at);
  halves[1] = i32At(bytes, at + 4);
  return wide[0] as bigint;
}

/** Each of these three gives the place after its field. */
export function put16(bytes: Buffer, at: number, value: number): number {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  return at + 2;
}

export function put32(bytes: Buffer, at: number, value: number): number {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
  return at + 4;
}

export function put64(bytes: Buffer, at: number, value: bigint | number): number {
  if (typeof value === "number") return put32(bytes, put32(bytes, at, value >>> 0), Math.floor(value / 2 ** 32));
  wide[0] = value;
  return put32(bytes, put32(bytes, at, halves[0] as number), halves[1] as number);
}

const SHORT_TEXT = 64;

export function putUtf16(into: Buffer, at: number, text: string): void {
  if (text.length > SHORT_TEXT) into.write(text, at, "utf16le");
  else for (let index = 0; index < text.length; index++) put16(into, at + index * 2, text.charCodeAt(index));
}

const FEW_BYTES = 256;

/** Copies a part of `from`. For a few bytes, Node's own copy takes longer to begin than this does to end. */
export function putBytes(into: Buffer, at: number, from: Buffer, start: number, end: number): void {
  if (end - start > FEW_BYTES) from.copy(into, at, start, end);
  else for (let index = start; index < end; index++) into[at + index - start] = from[index] as number;
}
