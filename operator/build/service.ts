import { isIPv6 } from "node:net";
import type { V1Service } from "../kube/types.ts";
import { PortName } from "./container.ts";
import { withoutOurKeys, workloadName } from "./names.ts";
import { type Server, serverMetadata } from "./server.ts";

export interface Backend {
  selector: Record<string, string>;
  /** A number, since not every Kubernetes version finds a named port in a sidecar. */
  port?: number;
}

export function serviceFor(server: Server, backend: Backend): V1Service {
  const { port, nodePort, labels, annotations, ...passedOn } = server.spec.service;
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: {
      ...serverMetadata(server, workloadName(server.name), withoutOurKeys(labels)),
      annotations: annotations && withoutOurKeys(annotations),
    },
    spec: {
      ...passedOn,
      selector: backend.selector,
      // Only replicas have another pod to prefer. This way the route is in place by the time that the server listens, and a
      // sidecar stays reachable while its host is not ready.
      publishNotReadyAddresses: server.spec.replicas === 1 || undefined,
      ports: [{ name: "smb", protocol: "TCP", port, nodePort, targetPort: backend.port ?? PortName.smb }],
    },
  };
}

/** The host of a UNC path; undefined while a load balancer has no address. */
export function hostOf(service: V1Service, clusterDomain: string): string | undefined {
  const { name, namespace } = service.metadata ?? {};
  if (service.spec?.type !== "LoadBalancer") return `${name}.${namespace}.svc.${clusterDomain}`;
  const { hostname, ip } = service.status?.loadBalancer?.ingress?.[0] ?? {};
  // A UNC path cannot hold a colon.
  return hostname ?? (ip && isIPv6(ip) ? `${ip.replaceAll(":", "-")}.ipv6-literal.net` : ip);
}
