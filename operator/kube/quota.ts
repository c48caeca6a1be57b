/** Kubernetes' arithmetic of quotas. Amounts are in thousandths, so that sums are exact. */
import { parseQuantity } from "../../crds/quantity.ts";
import type { V1Container, V1PodSpec, V1ResourceQuota, V1ResourceRequirements } from "./types.ts";

/** By a quota's name for it, such as `limits.cpu` or `pods`. */
export type Amounts = Record<string, number | undefined>;

const SYNONYMS: Record<string, string> = {
  cpu: "requests.cpu",
  memory: "requests.memory",
  "ephemeral-storage": "requests.ephemeral-storage",
  "count/pods": "pods",
};

export const thousandths = (quantity: string | number | undefined): number =>
  Math.round(parseQuantity(quantity) * 1000);

export function amountsIn(list: Record<string, string> = {}): Amounts {
  return Object.fromEntries(Object.entries(list).map(([name, it]) => [SYNONYMS[name] ?? name, thousandths(it)]));
}

function needsOf({ requests, limits }: V1ResourceRequirements = {}): Amounts {
  const named = (kind: string, list: Record<string, string> = {}) =>
    Object.entries(list).map(([name, it]) => [`${kind}.${name}`, thousandths(it)] as const);
  return Object.fromEntries([...named("requests", { ...limits, ...requests }), ...named("limits", limits)]);
}

function combine(all: Amounts[], how: (a: number, b: number) => number): Amounts {
  const result: Amounts = {};
  for (const [name, amount = 0] of all.flatMap((it) => Object.entries(it))) {
    const sofar = result[name];
    result[name] = sofar === undefined ? amount : how(sofar, amount);
  }
  return result;
}

/** What a pod counts for: all that runs together, or its largest init container. */
export function usageOf({ containers, initContainers = [], resources }: V1PodSpec): Amounts {
  const needs = (list: V1Container[]): Amounts[] => list.map((container) => needsOf(container.resources));
  const lasting = [...containers, ...initContainers.filter(({ restartPolicy }) => restartPolicy === "Always")];
  const together = combine(needs(lasting), (a, b) => a + b);
  return { ...combine([together, ...needs(initContainers)], Math.max), ...needsOf(resources), pods: thousandths(1) };
}

function isInScope(scope: string, pod: V1PodSpec): boolean {
  if (scope.startsWith("Not")) return !isInScope(scope.slice("Not".length), pod);
  if (scope === "Terminating") return pod.activeDeadlineSeconds !== undefined;
  if (scope === "BestEffort") return !Object.keys(usageOf(pod)).some((name) => /\.(cpu|memory)$/.test(name));
  return scope === "PriorityClass" && Boolean(pod.priorityClassName);
}

function counts({ spec }: V1ResourceQuota, pod: V1PodSpec): boolean {
  return (
    (spec?.scopes ?? []).every((scope) => isInScope(scope, pod)) &&
    (spec?.scopeSelector?.matchExpressions ?? []).every(({ scopeName, operator, values }) => {
      const holds = isInScope(scopeName, pod) && (values?.includes(pod.priorityClassName ?? "") ?? true);
      return holds === ["In", "Exists"].includes(operator);
    })
  );
}

/** How much of each resource that a quota limits is left for this pod, once the pods that it replaces have gone. */
export function roomFor(pod: V1PodSpec, quotas: V1ResourceQuota[], ...replaced: (V1PodSpec | undefined)[]): Amounts {
  const rooms = quotas
    .filter((quota) => counts(quota, pod))
    .map((quota) => {
      const [hard, used] = [amountsIn(quota.spec?.hard), amountsIn(quota.status?.used)];
      const usages = replaced.map((it) => (it && counts(quota, it) ? usageOf(it) : {}));
      const freed = combine(usages, (a, b) => a + b);
      const left = (name: string): number => (hard[name] ?? 0) - Math.max(0, (used[name] ?? 0) - (freed[name] ?? 0));
      return Object.fromEntries(Object.keys(hard).map((name) => [name, left(name)]));
    });
  return combine(rooms, Math.min);
}

/**
 * Whether a pod that Kubernetes refuses with this message would be admitted in the place of `replaced`. Quotas are the
 * last thing that it checks. It names only the first that is exceeded, but knows what other webhooks add to the pod.
 */
export function fitsInstead(message: string, pod: V1PodSpec, quotas: V1ResourceQuota[], replaced: V1PodSpec): boolean {
  const [, name, ...lists] = /exceeded quota: (\S+), requested: (\S+), used: (\S+), limited: (\S+)/.exec(message) ?? [];
  if (!name) return false;
  const [requested, used, hard] = lists.map((list) => Object.fromEntries(list.split(",").map((it) => it.split("="))));
  const { spec } = quotas.find(({ metadata }) => metadata?.name === name) ?? {};
  const room = roomFor(pod, [...quotas, { spec: { ...spec, hard }, status: { used } }], replaced);
  const needs = { ...usageOf(pod), ...amountsIn(requested) };
  return Object.entries(needs).every(([resource, need]) => !need || need <= (room[resource] ?? Infinity));
}
