/**
 * A name on disk is bytes, and nearly always UTF-8. One that is not, such as an old Latin-1 name, keeps each byte above
 * 127 as half of a surrogate pair, which no UTF-8 gives and no client can send. So each string leads back to its bytes.
 */
import { isUtf8 } from "node:buffer";

const ESCAPE = 0xdc00;
const ESCAPED = /[\udc80-\udcff]/u;
const SHORT_TEXT = 64;

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return String.fromCharCode(...Array.from(bytes, (byte) => (byte < 0x80 ? byte : ESCAPE + byte)));
}

export function decodePath(bytes: Buffer): string {
  const names = bytes.toString("latin1").split("/");
  return names.map((name) => decodeName(Buffer.from(name, "latin1"))).join("/");
}

/** Gives the length. A short ASCII name is quicker to copy than to hand to Node. */
export function putText(into: Buffer, offset: number, text: string): number {
  if (text.length > SHORT_TEXT) return putAnyText(into, offset, text);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7f) return putAnyText(into, offset, text);
    into[offset + index] = code;
  }
  return text.length;
}

function putAnyText(into: Buffer, offset: number, text: string): number {
  if (!ESCAPED.test(text)) return into.write(text, offset);
  let at = offset;
  for (const character of text) at += into.write(character, at, ESCAPED.test(character) ? "latin1" : "utf8");
  return at - offset;
}

/** The bytes of a name that is not UTF-8, read as Latin-1. Any other name stays as it is. */
export function asLatin1(name: string): string {
  return name.replace(/[\udc80-\udcff]/gu, (half) => String.fromCharCode(half.charCodeAt(0) - ESCAPE));
}
