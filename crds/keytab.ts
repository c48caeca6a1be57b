/** MIT's keytab file, version 2: the keys of one or more principals. */

export interface KeytabEntry {
  /** Without the realm, as in `cifs/files.example.test` or `FILES$`. */
  name: string;
  realm: string;
  version: number;
  /** The encryption type of RFC 3961 8. */
  type: number;
  key: Buffer;
}

const HEADER = Buffer.of(0x05, 0x02);
const NT_PRINCIPAL = 1;

/** Undefined if it is no keytab, or is cut short. */
export function decodeKeytab(bytes: Buffer): KeytabEntry[] | undefined {
  if (!bytes.subarray(0, HEADER.length).equals(HEADER)) return undefined;
  const entries: KeytabEntry[] = [];
  try {
    for (let offset = HEADER.length; offset < bytes.length; ) {
      // A removed entry leaves a hole, whose size is negative.
      const size = bytes.readInt32BE(offset);
      if (size === 0) break;
      offset += 4 + Math.abs(size);
      if (offset > bytes.length) return undefined;
      if (size > 0) entries.push(decodeEntry(bytes.subarray(offset - size, offset)));
    }
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
  return entries;
}

function decodeEntry(bytes: Buffer): KeytabEntry {
  let offset = 0;
  const number = (size: number): number => bytes.readUIntBE((offset += size) - size, size);
  const counted = (): Buffer => {
    const length = number(2);
    if (offset + length > bytes.length) throw new RangeError("a field lies outside its entry");
    return bytes.subarray(offset, (offset += length));
  };
  const parts = number(2);
  const realm = counted().toString();
  const name = Array.from({ length: parts }, () => counted().toString()).join("/");
  // The name's type, and when the entry was written.
  offset += 8;
  const [shortVersion, type, key] = [number(1), number(2), counted()];
  const version = (offset + 4 <= bytes.length && number(4)) || shortVersion;
  return { name, realm, version, type, key };
}

export function encodeKeytab(entries: KeytabEntry[]): Buffer {
  return Buffer.concat([HEADER, ...entries.map(encodeEntry)]);
}

function encodeEntry({ name, realm, version, type, key }: KeytabEntry): Buffer {
  const parts = name.split("/");
  const fields = [
    bigEndian(parts.length, 2),
    ...[realm, ...parts].map((text) => sized(Buffer.from(text), 2)),
    bigEndian(NT_PRINCIPAL, 4),
    bigEndian(0, 4),
    bigEndian(version % 256, 1),
    bigEndian(type, 2),
    sized(key, 2),
    bigEndian(version, 4),
  ];
  return sized(Buffer.concat(fields), 4);
}

function bigEndian(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}

const sized = (bytes: Buffer, size: number): Buffer => Buffer.concat([bigEndian(bytes.length, size), bytes]);
