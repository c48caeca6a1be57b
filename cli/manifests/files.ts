import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { causeOf } from "../errors.ts";
import { ManifestError } from "./fault.ts";

export interface ManifestFile {
  name: string;
  bytes: Buffer;
}

/** A pipe gives its content once, and a reload asks again. */
const pipes = new Map<string, Promise<Buffer>>();

function readPipe(name: string, read: () => Promise<Buffer>): Promise<Buffer> {
  const bytes = pipes.get(name) ?? read();
  pipes.set(name, bytes);
  return bytes;
}

/** As in kubectl, a path is a file, a folder of manifests, or "-" for standard input. */
export async function readManifestFiles(paths: string[]): Promise<ManifestFile[]> {
  const files = (await Promise.all(paths.map(readPath))).flat();
  return [...new Map(files.map((file) => [file.name, file])).values()];
}

async function readPath(name: string): Promise<ManifestFile[]> {
  if (name === "-") return [{ name: "<stdin>", bytes: await readPipe(name, () => buffer(process.stdin)) }];
  let entries: string[];
  try {
    const found = await stat(name);
    if (found.isFile()) return [{ name, bytes: await readFile(name) }];
    if (!found.isDirectory()) return [{ name, bytes: await readPipe(name, () => readFile(name)) }];
    entries = await readdir(name);
  } catch (error) {
    throw new ManifestError([{ file: name, message: `cannot be read: ${causeOf(error)}` }]);
  }
  const manifests = entries.filter((entry) => /^[^.].*\.(ya?ml|json)$/i.test(entry)).sort();
  return readManifestFiles(manifests.map((entry) => join(name, entry)));
}
