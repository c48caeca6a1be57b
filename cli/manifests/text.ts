import { isUtf8 } from "node:buffer";
import type { Fault } from "./fault.ts";
import type { ManifestFile } from "./files.ts";

/** YAML 1.2 section 5.2: a byte-order mark, or the zero bytes around a first ASCII character, give the encoding. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 4);
  if (/^(0000|....0000)/.test(start)) return "utf-32";
  if (/^(feff|00)/.test(start)) return "utf-16be";
  return /^(fffe|..00)/.test(start) ? "utf-16le" : "utf-8";
}

/** The file's text with plain line endings. A legacy code page is never guessed: it would change a password. */
export function decodeText({ name: file, bytes }: ManifestFile): string | Fault {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    if (encoding !== "utf-8") return { file, message: "is neither UTF-8 nor UTF-16 text: save it as UTF-8" };
    const lines = bytes.toString("latin1").split("\n");
    const line = lines.findIndex((it) => !isUtf8(Buffer.from(it, "latin1"))) + 1;
    return { file, line, message: "this line is not UTF-8, and may be in a Windows code page: save the file as UTF-8" };
  }
  // Files that were joined with `cat` have a mark at the start of each.
  text = text.replace(/\r\n?/g, "\n").replace(/^\ufeff+/gm, "");
  const line = text.split("\n").findIndex((it) => it.includes("\0")) + 1;
  return line
    ? { file, line, message: "this line holds zero bytes, as if part of the file were UTF-16: save it as UTF-8" }
    : text;
}
