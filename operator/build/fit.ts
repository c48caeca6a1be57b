/** Adapts our defaults to a namespace's limit ranges and quotas. What a user has set is never changed. */
import type { Policy } from "../kube/policy.ts";
import { type Amounts, thousandths } from "../kube/quota.ts";
import type { V1ResourceRequirements as Resources } from "../kube/types.ts";

/** Where a pod departs from our defaults, to be admitted. */
export interface Fit {
  resources?: Resources;
  user?: number;
  /** Null leaves the volumes' group to the cluster. */
  group?: number | null;
  /** The ports that the namespace keeps outside its mesh. */
  unmeshed?: string;
}

export interface Wish {
  resources: Resources;
  /** The limit on CPU, if there has to be one. */
  cpu: string;
  /** Whether its own limits, too, take at most half of what a quota has left. */
  modest: boolean;
}

export interface Surroundings {
  policy: Policy;
  /** What the quotas have left for the container. */
  room: Amounts;
  /** What the pod's other containers take. */
  beside?: Amounts;
}

type Name = "cpu" | "memory";

const MEBIBYTE = thousandths("1Mi");
/** To fit a quota, no limit goes below what a server can work with. */
const LEAST = { cpu: thousandths("100m"), memory: thousandths("256Mi") };

export function quantityOf(name: string, amount: number): string {
  if (name === "cpu") return `${Math.ceil(amount)}m`;
  return amount % MEBIBYTE === 0 ? `${amount / MEBIBYTE}Mi` : String(Math.ceil(amount / 1000));
}

function boundsOf(name: Name, { policy, room, beside = {} }: Surroundings) {
  const all = (field: "min" | "max" | "default" | "maxLimitRequestRatio", type: string): number[] =>
    policy.limits.flatMap((item) => (item.type === type && item[field]?.[name] ? thousandths(item[field][name]) : []));
  const forPod = (field: "min" | "max", kind: string): number[] =>
    all(field, "Pod").map((amount) => amount - (beside[`${kind}.${name}`] ?? 0));
  return {
    min: Math.max(0, ...all("min", "Container"), ...forPod("min", "requests")),
    max: Math.min(...all("max", "Container"), ...forPod("max", "limits")),
    ratio: Math.min(...all("maxLimitRequestRatio", "Container"), ...all("maxLimitRequestRatio", "Pod")) / 1000,
    /** What Kubernetes gives a container that has no limit. */
    fallback: all("default", "Container")[0],
    requestRoom: room[`requests.${name}`] ?? Infinity,
    limitRoom: room[`limits.${name}`] ?? Infinity,
  };
}

type Bounds = ReturnType<typeof boundsOf>;

function limitFor(name: Name, wish: Wish, { min, max, ratio, fallback, requestRoom, limitRoom }: Bounds) {
  const own = wish.resources.limits?.[name];
  if (own === undefined && fallback === undefined && Math.min(max, ratio, limitRoom) === Infinity) return undefined;
  const wanted = own === undefined ? (fallback ?? thousandths(name === "cpu" ? wish.cpu : "1Gi")) : thousandths(own);
  const step = name === "cpu" ? 1 : MEBIBYTE;
  const half = (amount: number): number => Math.max(LEAST[name], Math.floor(amount / 2 / step) * step);
  const whole = own !== undefined && !wish.modest && wanted <= limitRoom;
  const byRequest = ratio === Infinity ? Infinity : half(requestRoom * ratio);
  return Math.max(min, Math.min(wanted, max, whole ? Infinity : half(limitRoom), byRequest));
}

/** The resources of a container: the wish, within bounds; or what is `given`, with what a quota misses in it. */
export function fitResources(given: Resources | undefined, wish: Wish, surroundings: Surroundings): Resources {
  const { requests, limits } = given ?? wish.resources;
  const fitted = { requests: { ...requests }, limits: { ...limits } };
  const set = (list: Record<string, string>, name: Name, amount: number): void => {
    if (list[name] === undefined || thousandths(list[name]) !== amount) list[name] = quantityOf(name, amount);
  };
  for (const name of ["cpu", "memory"] as const) {
    if (given?.limits?.[name] !== undefined) continue;
    const bounds = boundsOf(name, surroundings);
    const asked = thousandths(given?.requests?.[name]);
    if (given && bounds.fallback !== undefined && bounds.fallback >= asked) continue;
    const limit = limitFor(name, given ? { ...wish, resources: {} } : wish, bounds);
    if (limit !== undefined) set(fitted.limits, name, Math.max(limit, asked));
    if (given && (asked || (limit === undefined && bounds.requestRoom === Infinity))) continue;
    const request = Math.max(thousandths(wish.resources.requests?.[name]), bounds.min, (limit ?? 0) / bounds.ratio);
    set(fitted.requests, name, Math.min(request, limit ?? Infinity));
  }
  const some = (list: Record<string, string>) => (Object.keys(list).length > 0 ? list : undefined);
  return { requests: some(fitted.requests), limits: some(fitted.limits) };
}
