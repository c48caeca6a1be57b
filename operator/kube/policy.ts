import type { Call, KubeClient } from "./client.ts";
import { hasCode, Http, isRefusal, unlessForbidden } from "./errors.ts";
import { resources } from "./resources.ts";
import type { V1LimitRangeItem, V1Pod, V1ResourceQuota } from "./types.ts";

const FRESH_MS = 2000;
export const LINKERD_PORTS = "config.linkerd.io/skip-inbound-ports";

/** What a namespace asks of its pods, as far as that can be read. */
export interface Policy {
  limits: V1LimitRangeItem[];
  quotas: V1ResourceQuota[];
  /** The first user and group that OpenShift allows in it. */
  user?: number;
  group?: number;
  /** The ports that Linkerd leaves alone in it. */
  unmeshed?: string;
}

export const NO_POLICY: Policy = { limits: [], quotas: [] };

export async function readPolicy(client: KubeClient, namespace: string, call?: Call): Promise<Policy> {
  const [ranges = [], quotas = [], space] = await Promise.all([
    unlessForbidden(client.list(resources.limitRanges, { ...call, namespace })),
    unlessForbidden(client.list(resources.quotas, { ...call, namespace })),
    unlessForbidden(client.get(resources.namespaces, { ...call, name: namespace })),
  ]);
  const firstOf = (range: string): number | undefined =>
    Number.parseInt(space?.metadata?.annotations?.[`openshift.io/sa.scc.${range}`] ?? "", 10) || undefined;
  const user = firstOf("uid-range");
  const limits = ranges.flatMap(({ spec }) => spec?.limits ?? []);
  const unmeshed = space?.metadata?.annotations?.[LINKERD_PORTS];
  return { limits, quotas, user, group: firstOf("supplemental-groups") ?? user, unmeshed };
}

/** Policies are read only when a pod is to be made, and once for a burst of them. */
export function policyReader(client: KubeClient): (namespace: string) => Promise<Policy> {
  const recent = new Map<string, Promise<Policy>>();
  return (namespace) => {
    const known = recent.get(namespace);
    if (known) return known;
    const reading = readPolicy(client, namespace);
    recent.set(namespace, reading);
    setTimeout(() => recent.delete(namespace), FRESH_MS).unref();
    return reading;
  };
}

/** Why Kubernetes would refuse this pod, by a dry run. That its name is taken is found out last, and is no refusal. */
export async function refusalOf(client: KubeClient, pod: V1Pod, call?: Call): Promise<string | undefined> {
  try {
    await client.create(resources.pods, pod, { ...call, query: { dryRun: "All" } });
  } catch (error) {
    if (isRefusal(error)) return error.message;
    if (!hasCode(error, Http.conflict)) throw error;
  }
  return undefined;
}
