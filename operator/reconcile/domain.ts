/** A server's domain, on its way into the config and back from the pod. */
import { z } from "zod";
import { type DomainReport, type DomainRule, ruleKey, type ServerConfig } from "../../crds/index.ts";
import type { Server } from "../build/server.ts";
import type { V1Service } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { type Context, EAGER_POLL_MS, SOON_MS } from "./context.ts";
import { advanceJoin, type JoinState, type Member } from "./join.ts";

/** The domain's part of a config that was written. */
export interface WrittenDomain {
  realm: string;
  /** By SmbShare. */
  rules: Map<string, DomainRule[]>;
  /** Why the keytab's Secret cannot be used. */
  keytabFault: Fault | undefined;
  member: Member | Fault | undefined;
}

export interface DomainState extends WrittenDomain {
  join: JoinState | undefined;
  report: DomainReport | undefined;
  /** The pod has asked about every name, and the config has its answers. */
  settled: boolean;
}

const rule = z.object({ kind: z.string(), name: z.string(), sid: z.string().optional() });
const shares = z.array(z.object({ domainAccess: z.array(rule).default([]) })).default([]);

/** The SIDs in a config file, by `ruleKey`. */
export const sidsSchema = z
  .object({ domain: z.object({ realm: z.string() }), shares, guardedShares: shares })
  .transform((file) => {
    const rules = [...file.shares, ...file.guardedShares].flatMap(({ domainAccess }) => domainAccess);
    return Object.fromEntries(rules.map((it) => [ruleKey(file.domain.realm, it), it.sid]));
  });

/** The keys in a config file, if they are of this realm. */
export const keytabSchema = (realm = ""): z.ZodType<Buffer> =>
  z
    .object({ domain: z.object({ realm: z.literal(realm.toUpperCase()), keytab: z.base64() }) })
    .transform(({ domain }) => Buffer.from(domain.keytab, "base64"));

/** A pod with only read-only volumes could not otherwise remember what the names in `domainAccess` stand for. */
export function addSids({ domain, shares }: ServerConfig, sids: Record<string, string | undefined> = {}): void {
  for (const it of shares.flatMap(({ domainAccess = [] }) => domainAccess))
    it.sid = domain && sids[ruleKey(domain.realm, it)];
}

/** `report` is the pod's, if it serves the config that was written. */
export async function reconcileDomain(
  context: Context,
  server: Server,
  written: WrittenDomain,
  { service, report }: { service: V1Service | undefined; report: DomainReport | undefined },
): Promise<DomainState> {
  const answers = report?.pending === false ? report.sids : undefined;
  const rules = [...written.rules.values()].flat();
  const settled = !!answers && rules.every((it) => it.sid === answers[ruleKey(written.realm, it)]);
  context.memory.sids = answers;
  if (report && !settled) context.recheckIn(answers ? 0 : EAGER_POLL_MS);
  // Someone may be curing it in the domain right now, and no watch tells of that.
  if (report?.problem || Object.keys(report?.unknown ?? {}).length > 0) context.recheckIn(SOON_MS);
  const join = written.member && (await advanceJoin(context, server, written.member, { service, hasKeys: !!report }));
  return { ...written, join, report, settled };
}
