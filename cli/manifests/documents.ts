import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseAllDocuments,
  type Tags,
  visit,
} from "yaml";
import { messageOf } from "../errors.ts";
import type { Fault, FieldPath } from "./fault.ts";
import type { ManifestFile } from "./files.ts";
import { decodeText } from "./text.ts";

/** One object of a file, which can tell where each of its fields was written. */
export interface Source {
  value: unknown;
  fault(field: FieldPath, message: string): Fault;
}

/** kubectl reads YAML 1.1, where `no` is false and `0664` a number, but has no dates and no base 60. */
function kubectlTags(tags: Tags): Tags {
  return tags.filter((it) => typeof it === "string" || !(it.format === "TIME" || it.tag.endsWith(":timestamp")));
}

/** The API server treats a null field as an absent one. */
const dropNull = (_key: unknown, value: unknown): unknown => value ?? undefined;

const NEEDS_QUOTES = "put a value that starts with *, & or ! in quotes";
const NO_BREAK_SPACE = "invalid YAML: this line has a no-break space, as text from a web page may: use a plain one";

export function parseDocuments(file: ManifestFile): { sources: Source[]; faults: Fault[] } {
  const text = decodeText(file);
  if (typeof text !== "string") return { sources: [], faults: [text] };

  const lineCounter = new LineCounter();
  const at = (offset: number, message: string): Fault => ({
    file: file.name,
    line: lineCounter.linePos(offset).line,
    message,
  });
  const options = {
    version: "1.1",
    customTags: kubectlTags,
    lineCounter,
    prettyErrors: false,
    logLevel: "error",
  } as const;
  const sources: Source[] = [];
  const faults: Fault[] = [];
  for (const document of parseAllDocuments(text, options)) {
    const syntax = syntaxFault(document);
    if (syntax) {
      const blank = text.slice(document.range[0], document.range[2]).search(/(?<=^ *|^ *[\w-]+:)\u00a0/m);
      faults.push(blank < 0 ? at(...syntax) : at(document.range[0] + blank, NO_BREAK_SPACE));
      continue;
    }
    try {
      const value: unknown = JSON.parse(JSON.stringify(document.toJS()), dropNull);
      const fault = (field: FieldPath, message: string): Fault => ({
        ...at(offsetOf(document, field), message),
        field,
      });
      if (value !== undefined) sources.push(...unwrapLists({ value, fault }));
    } catch (error) {
      faults.push(at(document.range[0], `invalid YAML: ${messageOf(error).split("\n")[0]}`));
    }
  }
  return { sources, faults };
}

/** Only the first, since the others follow from it. It never quotes the file, which may hold a password. */
function syntaxFault(document: Document.Parsed): [offset: number, message: string] | undefined {
  const [error] = document.errors;
  if (error) return [error.pos[0], `invalid YAML: ${error.message.replace(/: .*| \\.*/s, "")}`];
  const tag = document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
  if (tag) return [tag.pos[0], `invalid YAML: unknown tag; ${NEEDS_QUOTES}`];
  let dangling: number | undefined;
  visit(document, {
    Alias(_key, alias) {
      if (!alias.resolve(document)) dangling ??= alias.range?.[0];
    },
  });
  return dangling === undefined ? undefined : [dangling, `invalid YAML: an alias with no anchor; ${NEEDS_QUOTES}`];
}

function unwrapLists(source: Source): Source[] {
  const { kind, items } = source.value as { kind?: unknown; items?: unknown };
  if (typeof kind !== "string" || !kind.endsWith("List") || !Array.isArray(items)) return [source];
  return items.flatMap((value: unknown, index) =>
    unwrapLists({ value: value ?? {}, fault: (field, message) => source.fault(["items", index, ...field], message) }),
  );
}

/** Where the field was written or, if it was not, the nearest field above it. */
function offsetOf(document: Document.Parsed, field: FieldPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range[0] ?? 0;
  for (const key of field) {
    const child = childOf(document, node, key);
    if (!child) break;
    if (isNode(child.key)) offset = child.key.range?.[0] ?? offset;
    node = child.value;
  }
  return offset;
}

function childOf(document: Document, parent: unknown, key: PropertyKey): { key: unknown; value: unknown } | undefined {
  const node = isAlias(parent) ? parent.resolve(document) : parent;
  if (isSeq(node) && typeof key === "number") return { key: node.items[key], value: node.items[key] };
  if (!isMap(node)) return undefined;
  const named = (name: PropertyKey) => node.items.find((pair) => isScalar(pair.key) && pair.key.source === name);
  const merged = named("<<")?.value;
  const bases = isSeq(merged) ? merged.items : [merged];
  return named(key) ?? bases.map((base) => childOf(document, base, key)).find(Boolean);
}
