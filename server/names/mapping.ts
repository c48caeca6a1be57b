/** How the characters that Windows forbids in a name are shown to clients. */
import type { NamesConfig } from "../../crds/config.ts";
import { asLatin1 } from "./disk-text.ts";

export type Mapping = NamesConfig["mapping"];

const controls = Array.from({ length: 0x1f }, (_, index) => String.fromCharCode(index + 1)).join("");
const privateUse = Array.from({ length: 0x27 }, (_, index) => String.fromCharCode(0xf001 + index)).join("");
const MAX_NAME_BYTES = 255;
const TRAILING = { " ": "\uf028", ".": "\uf029" } as const;

interface Table {
  toClient: Map<string, string>;
  toDisk: Map<string, string>;
}

function table(onDisk: string, shown: string): Table {
  const pairs = onDisk.split("").map((unit, index): [string, string] => [unit, shown.charAt(index)]);
  return { toClient: new Map(pairs), toDisk: new Map(pairs.map(([a, b]) => [b, a])) };
}

const tables: Record<Mapping, Table> = {
  PrivateUse: table(`${controls}"*:<>?\\|`, privateUse),
  Catia: table('"*:<>?\\|', "\u00a8\u00a4\u00f7\u00ab\u00bb\u00bf\u00ff\u00a6"),
  None: table("", ""),
};

// oxlint-disable-next-line no-control-regex
const FORBIDDEN = /[\u0000-\u001f"*/:<>?\\|\udc80-\udcff]/u;
// oxlint-disable-next-line no-control-regex
const AWKWARD = /[\u0000-\u001f"*/:<>?\\|\udc80-\udcff]|[ .]$/u;

// oxlint-disable-next-line no-control-regex
const AWKWARD_IN_PATH = /[\u0000-\u001f"*:<>?\\|\udc80-\udcff]|[ .](?:\/|$)/u;

/** Whether every name of a disk path is shown as it is. */
export function isPlainPath(path: string): boolean {
  return !AWKWARD_IN_PATH.test(path);
}

export function hasForbiddenCharacter(name: string): boolean {
  return FORBIDDEN.test(name);
}

/** It may still have a forbidden character, which the mapping has no place for. */
export function toClientName(name: string, mapping: Mapping): string {
  if (!AWKWARD.test(name)) return name;
  // A name is first tried as UTF-8, and one that is too long for that could never be looked up.
  const readable = asLatin1(name);
  const mapped = translate(Buffer.byteLength(readable) > MAX_NAME_BYTES ? name : readable, tables[mapping].toClient);
  return mapping === "PrivateUse" ? mapped.replace(/[ .]$/, (last) => TRAILING[last as " " | "."]) : mapped;
}

export function toDiskName(name: string, mapping: Mapping): string {
  if (!/[\u00a4-\u00ff\uf001-\uf029]/.test(name)) return name;
  let mapped = translate(name, tables[mapping].toDisk);
  if (mapping === "PrivateUse") mapped = mapped.replace(/\uf028$/, " ").replace(/\uf029$/, ".");
  return mapped === "." || mapped === ".." ? name : mapped;
}

function translate(name: string, pairs: Map<string, string>): string {
  let result = "";
  for (const character of name) result += pairs.get(character) ?? character;
  return result;
}
