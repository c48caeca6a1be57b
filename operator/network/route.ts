import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { portOf } from "../build/container.ts";
import type { KubeClient } from "../kube/client.ts";
import { unlessForbidden } from "../kube/errors.ts";
import { nameOf, namespaceOf, resources } from "../kube/resources.ts";
import type { V1Pod, V1Service } from "../kube/types.ts";
import { containerOf } from "../status/pod.ts";

const CONNECT_MS = 1000;
/** kube-proxy writes its rules at most once a second. */
const SETTLE_MS = 2000;

/** Resolves with what keeps the Service from leading to the pod, whose server listens; undefined if nothing does. */
export type CheckRoute = (service: V1Service, pod: V1Pod) => Promise<string | undefined>;

/**
 * A connection through the Service is the proof. Where none can be had, from outside the cluster or behind a
 * NetworkPolicy, the pod must be among the Service's endpoints, and kube-proxy is given time to follow.
 */
export function routeChecker(client: KubeClient, { inPod }: { inPod: boolean }): CheckRoute {
  return async (service, pod) => {
    if (!(await isEndpoint(client, service, pod))) return "its EndpointSlices do not list the pod";
    const { port, nodePort } = service.spec?.ports?.[0] ?? {};
    const leadsThere = (): Promise<boolean> => accepts(service.spec?.clusterIP, port);
    if (inPod && (await leadsThere())) {
      // A new node port may come later than the cluster address that the Service already had.
      if (!nodePort) return undefined;
    } else if (inPod && (await accepts(pod.status?.podIP, portOf(containerOf(pod), "smb"))) && !(await leadsThere())) {
      return "the pod takes connections, and the Service's address does not";
    }
    await sleep(SETTLE_MS, undefined, { ref: false });
    return undefined;
  };
}

async function isEndpoint(client: KubeClient, service: V1Service, pod: V1Pod): Promise<boolean> {
  const query = { labelSelector: `kubernetes.io/service-name=${nameOf(service)}` };
  const slices = await unlessForbidden(
    client.list(resources.endpointSlices, { namespace: namespaceOf(service), query }),
  );
  // The rest of the check still holds.
  if (!slices) return true;
  return slices
    .filter(({ metadata }) => metadata?.ownerReferences?.some(({ uid }) => uid === service.metadata?.uid))
    .flatMap(({ endpoints }) => endpoints ?? [])
    .some(({ targetRef, conditions }) => targetRef?.uid === pod.metadata?.uid && conditions?.ready !== false);
}

async function accepts(host: string | undefined, port: number | undefined): Promise<boolean> {
  if (!host || !port) return false;
  const socket = connect(port, host);
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_MS) });
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
