/**
 * A service mesh that requires mutual TLS refuses the operator's plain request for `/configz`, and Prometheus's. So the
 * metrics port, which names no user or file, stays outside the mesh. The SMB port stays inside it.
 */
import { LINKERD_PORTS } from "../kube/policy.ts";
import type { V1Container } from "../kube/types.ts";

const ISTIO_PORTS = "traffic.sidecar.istio.io/excludeInboundPorts";

/** For a pod that talks to no one. A proxy would only use up quota, and keep the pod from ending. */
export const NO_PROXY = {
  labels: { "sidecar.istio.io/inject": "false" },
  annotations: { "linkerd.io/inject": "disabled" },
};

function including(list: string | undefined, port: number): string {
  return [...new Set([...(list ?? "").split(","), String(port)].map((it) => it.trim()))].filter(Boolean).join(",");
}

/** `ofNamespace` is the namespace's list for Linkerd, which a pod's own would replace. */
export function withPortOutsideMesh(
  annotations: Record<string, string>,
  port: number,
  ofNamespace?: string,
): Record<string, string> {
  return {
    ...annotations,
    [ISTIO_PORTS]: including(annotations[ISTIO_PORTS], port),
    [LINKERD_PORTS]: including(annotations[LINKERD_PORTS] ?? ofNamespace, port),
  };
}

/** A mesh's webhook that ran before ours has already turned the annotation into an argument of its init container. */
export function withPortNotRedirected(container: V1Container, port: number): V1Container {
  const flag = { "istio-init": "-d", "linkerd-init": "--inbound-ports-to-ignore" }[container.name];
  if (!flag || !container.args) return container;
  return { ...container, args: container.args.map((it, n, args) => (args[n - 1] === flag ? including(it, port) : it)) };
}
