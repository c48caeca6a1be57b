import { posix } from "node:path";
import type { SmbShare } from "../../crds/index.ts";
import { Label } from "../build/names.ts";
import { type CustomObject, isTerminating } from "../kube/resources.ts";
import { type Fault, isFault } from "../status/fault.ts";
import type { Context } from "./context.ts";
import { parseShare, serverNameOf } from "./parse.ts";

const MOST_NAMED = 3;

function takesWrites({ spec: { readOnly, guest, users } }: SmbShare): boolean {
  return !readOnly && (guest === "ReadWrite" || (users?.some(({ access }) => access !== "ReadOnly") ?? true));
}

/** Whether one folder is the other, or is inside it. */
function overlap(...shares: [SmbShare, SmbShare]): boolean {
  const [a = "", b = ""] = shares.map(({ spec }) => posix.join("/", spec.storage.subPath ?? "", "/"));
  return a.startsWith(b) || b.startsWith(a);
}

/** The shares that other servers serve from this claim, and that take writes. */
function otherWriters({ caches, namespace }: Context, server: string, claim: string): SmbShare[] {
  const isServed = (other: CustomObject): boolean =>
    caches
      .holdersOf(namespace, other.metadata?.name ?? "")
      .secrets.some(({ metadata }) => metadata?.labels?.[Label.server] !== server);
  return caches
    .sharesOnClaim(namespace, claim)
    .filter((other) => serverNameOf(other) !== server && !isTerminating(other) && isServed(other))
    .map(parseShare)
    .filter((other): other is SmbShare => !isFault(other) && takesWrites(other));
}

/**
 * Locks and share modes live in one server, so two that write to one folder let their clients overwrite each other.
 * A server's shares have `writers` in common for one turn, so that each claim is searched only once.
 */
export function overlapOf(
  context: Context,
  server: string,
  share: SmbShare,
  writers: Map<string, SmbShare[]>,
): Fault | undefined {
  const claim = takesWrites(share) ? context.caches.claimOf(context.namespace, share.metadata.name) : undefined;
  if (!claim) return undefined;
  const others = writers.get(claim) ?? otherWriters(context, server, claim);
  writers.set(claim, others);
  const rivals = others.filter((other) => overlap(share, other)).map(({ metadata }) => metadata.name);
  if (rivals.length === 0) return undefined;
  const names = rivals.toSorted().slice(0, MOST_NAMED).join('", "');
  const harm = "and neither sees the other's open files";
  const cure =
    "name one SmbServer in the spec.serverRef of each, or give them folders apart, or make all but one readOnly";
  return {
    reason: "OverlappingWriters",
    message: `another server writes to this folder of claim "${claim}", for SmbShare "${names}", ${harm}: ${cure}`,
  };
}
