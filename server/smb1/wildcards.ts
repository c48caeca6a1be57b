/** DELETE and RENAME, when the last component of their path is a pattern. */
import { hasWildcards } from "../names/index.ts";
import { SmbError, Status } from "../wire/status.ts";
import { queryOf, splitPath } from "./paths.ts";
import type { Request } from "./request.ts";

/**
 * Does `work` on the one file that `path` names, or on every match, and then reports the first failure. All names are
 * read first, so that a renamed file is not met again.
 */
export async function forEachMatch(
  request: Request,
  path: string,
  searchAttributes: number,
  work: (path: string, name: string) => Promise<void>,
): Promise<void> {
  const { caller, exchange, label } = request;
  const { folder, leaf } = splitPath(path);
  if (!isPattern(path)) return work(path, leaf);
  const names: string[] = [];
  const accept = ({ name }: { name: string }): boolean => name === "." || name === ".." || names.push(name) > 0;
  await request.core.searches.openPath(caller, folder, queryOf(request, leaf, searchAttributes), async (odir) => {
    for (let ended = false; !ended; )
      ({ ended } = await odir.page({ command: label.command, accept, waiting: exchange }));
    odir.close();
  });
  if (names.length === 0) throw new SmbError(Status.NO_SUCH_FILE);

  let failure: SmbError | undefined;
  for (const name of names) {
    if (exchange.signal.aborted) throw new SmbError(Status.CANCELLED);
    await work(`${folder}\\${name}`, name).catch((error: unknown) => {
      if (!(error instanceof SmbError)) throw error;
      failure ??= error;
    });
  }
  if (failure) throw failure;
}

/** The name that `ren` gives: in the base and in the extension, "?" keeps one character and "*" keeps the rest. */
export function applyTemplate(name: string, template: string): string {
  const plain = template.replaceAll("<", "*").replaceAll(">", "?").replaceAll('"', ".");
  if (plain === "*") return name;
  const [base, extension] = splitExtension(name);
  const [baseTemplate, extensionTemplate] = splitExtension(plain);
  const newExtension = fill(extension, extensionTemplate);
  return fill(base, baseTemplate) + (newExtension && `.${newExtension}`);
}

function splitExtension(name: string): [string, string] {
  const dot = name.lastIndexOf(".");
  return dot < 0 ? [name, ""] : [name.slice(0, dot), name.slice(dot + 1)];
}

function fill(source: string, template: string): string {
  return template.replace(/\*.*|\?/g, (wildcard, at: number) =>
    wildcard === "?" ? source.charAt(at) : source.slice(at),
  );
}

/** A stream's name may hold what would be wildcards in a file's. */
export function isPattern(path: string): boolean {
  const { leaf } = splitPath(path);
  return hasWildcards(leaf) && !leaf.includes(":");
}
