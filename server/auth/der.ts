/** As much of DER (X.690) as SPNEGO uses. */
import { Reader } from "../wire/reader.ts";
import { SmbError, Status } from "../wire/status.ts";

export const Tag = { OCTET_STRING: 0x04, OID: 0x06, ENUMERATED: 0x0a, GENERAL_STRING: 0x1b, SEQUENCE: 0x30 } as const;
export const APPLICATION_0 = 0x60;
const CONTEXT = 0xa0;
const LONG_FORM = 0x80;

export interface Element {
  tag: number;
  content: Buffer;
}

export function contextTag(index: number): number {
  return CONTEXT + index;
}

export function encode(tag: number, ...parts: Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const digits = length < 0x100 ? [length] : [length >> 8, length & 0xff];
  const header = length < LONG_FORM ? [tag, length] : [tag, LONG_FORM | digits.length, ...digits];
  return Buffer.concat([Buffer.from(header), ...parts]);
}

export function decodeAll(bytes: Buffer): Element[] {
  const reader = new Reader(bytes);
  const elements: Element[] = [];
  while (reader.remaining > 0) elements.push(readElement(reader));
  return elements;
}

/** The content of the element that `bytes` starts with. */
export function unwrap(bytes: Buffer, tag: number): Buffer {
  const element = readElement(new Reader(bytes));
  if (element.tag !== tag) throw new SmbError(Status.INVALID_PARAMETER, "a SPNEGO token has an unexpected element");
  return element.content;
}

function readElement(reader: Reader): Element {
  const tag = reader.u8();
  let length = reader.u8();
  if (length >= LONG_FORM) length = reader.bytes(length - LONG_FORM).reduce((sum, digit) => sum * 0x100 + digit, 0);
  return { tag, content: reader.bytes(length) };
}
