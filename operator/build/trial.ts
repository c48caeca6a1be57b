import { thousandths } from "../kube/quota.ts";
import type { V1Pod, V1PodSpec, V1ResourceRequirements as Resources } from "../kube/types.ts";
import { baseContainer, SERVER_WISH } from "./container.ts";
import { type Fit, quantityOf, type Wish } from "./fit.ts";
import { Annotation } from "./names.ts";
import { basePodSpec, ownsVolumes, standInFor, standInName } from "./pod.ts";
import type { Server } from "./server.ts";

const PORT = 9090;

/** The server's new limits, and of its requests only what the old pod does not already hold. */
export function trialWish(old: Resources = {}, next: Resources = {}): Wish {
  const [has, wants] = [old, next].map(({ requests, limits }) => ({ ...limits, ...requests }));
  const more = (name: string): number => Math.max(0, thousandths(wants?.[name]) - thousandths(has?.[name]));
  const requests = Object.fromEntries(["cpu", "memory"].map((name) => [name, quantityOf(name, more(name))]));
  return { ...SERVER_WISH, resources: { requests, limits: next.limits }, modest: true };
}

/** A trial runs beside the old pod, on its node, or on any node. */
export type Where = "beside" | "anywhere";

const purposeOf = (server: Server, where: Where): unknown => [ownsVolumes(server), where];
export const trialName = (server: Server, where: Where): string =>
  standInName(server, "trial", purposeOf(server, where));

/** Narrows an affinity to one node. With `nodeName`, no scheduler would check the rest. */
function pinned(
  { affinity }: Pick<V1PodSpec, "affinity">,
  node: string,
): NonNullable<V1PodSpec["affinity"]>["nodeAffinity"] {
  const { nodeSelectorTerms: terms = [{}] } =
    affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution ?? {};
  const isThatNode = { key: "metadata.name", operator: "In", values: [node] };
  const nodeSelectorTerms = terms.map((term) => ({ ...term, matchFields: [...(term.matchFields ?? []), isThatNode] }));
  return { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } };
}

/**
 * A server with new settings, no volume and no way in for clients. It shows that such a pod can start. It carries the
 * `admitted` fit of the real pod, which could not be worked out again while the trial takes its part of the quotas.
 */
export function trialFor(server: Server, admitted: Fit, node: string | undefined): V1Pod {
  const base = basePodSpec(server, { ownVolumes: ownsVolumes(server) });
  const container = {
    ...baseContainer(server),
    args: ["serve", "/tmp", "--read-only", "--metrics-listen", `:${PORT}`],
    env: [{ name: "KUBESMB_PASSWORD", value: "unused" }],
    resources: server.fit.resources,
    startupProbe: { httpGet: { path: "/readyz", port: PORT }, periodSeconds: 1, failureThreshold: 300 },
  };
  const { metadata, ...pod } = standInFor(server, "trial", purposeOf(server, node ? "beside" : "anywhere"), {
    ...base,
    // The old pod, which it would have to avoid, is still there.
    affinity: { ...base.affinity, podAntiAffinity: undefined, ...(node && { nodeAffinity: pinned(base, node) }) },
    restartPolicy: "Never",
    containers: [container],
  });
  const annotations = { ...metadata?.annotations, [Annotation.fit]: JSON.stringify(admitted) };
  return { ...pod, metadata: { ...metadata, annotations } };
}
