import { Label } from "../build/names.ts";
import { type CustomObject, isTerminating, nameOf } from "../kube/resources.ts";
import type { Fault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import type { Folder } from "./folders.ts";
import { serverNameOf } from "./parse.ts";

const MOST_NAMED = 3;

/** Some of the shares that other servers serve, and that write to this folder. */
function rivalsIn({ caches, namespace }: Context, server: string, folder: Folder): string[] {
  const isServed = (other: CustomObject): boolean =>
    caches
      .holdersOf(namespace, nameOf(other))
      .secrets.some(({ metadata }) => metadata?.labels?.[Label.server] !== server);
  return caches
    .writersAround(namespace, folder)
    .filter((other) => serverNameOf(other) !== server && !isTerminating(other) && isServed(other))
    .map(nameOf)
    .toSorted()
    .slice(0, MOST_NAMED);
}

/**
 * Locks and share modes live in one server, so two that write to one folder let their clients overwrite each other.
 * A server's shares have `known` in common for one turn, so that each folder's rivals are looked for only once.
 */
export function overlapOf(
  context: Context,
  server: string,
  share: string,
  known: Map<string, string[]>,
): Fault | undefined {
  const folder = context.caches.folderOf(context.namespace, share);
  if (!folder) return undefined;
  const { claim, path } = folder;
  const rivals = known.get(claim + path) ?? rivalsIn(context, server, folder);
  known.set(claim + path, rivals);
  if (rivals.length === 0) return undefined;
  const names = rivals.join('", "');
  const harm = "and neither sees the other's open files";
  const cure =
    "name one SmbServer in the spec.serverRef of each, or give them folders apart, or make all but one readOnly";
  return {
    reason: "OverlappingWriters",
    message: `another server writes to this folder of claim "${claim}", for SmbShare "${names}", ${harm}: ${cure}`,
  };
}
