import { CONFIG_FILE } from "../build/container.ts";
import { Label, workloadName } from "../build/names.ts";
import type { Server } from "../build/server.ts";
import { sidecarBackend, sidecarConfigKey, sidecarIdOf } from "../build/sidecar.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Secret } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { mayRun } from "../status/pod.ts";
import { configKeyIn, placeOf, placesIn, writeConfig } from "./config.ts";
import type { Context } from "./context.ts";
import { handoverFault, isElsewhere } from "./handover.ts";
import { readerOf } from "./holdover.ts";
import { whyHostRefused } from "./hosts.ts";
import { discardPods } from "./owned.ts";
import { chooseSidecar, fitHosts } from "./sidecars.ts";
import { isServable, type Running, type ShareState } from "./state.ts";

/** Whether a sidecar, in a pod that still has the label, serves the share as it was before its last change. */
function servesAsBefore(context: Context, server: Server, live: V1Secret | undefined): boolean {
  const key = configKeyIn(live);
  if (!key || key === CONFIG_FILE || !placesIn(live).has(server.name)) return false;
  const reader = readerOf(context, server.name, key);
  return reader?.metadata?.labels?.[Label.share] === server.name && mayRun(reader);
}

/** A server inside a user's pod. Gives a fault if the share is to stay in the pod, or on the mount, that it had. */
export async function runSidecar(
  context: Context,
  server: Server,
  state: ShareState,
  live: V1Secret | undefined,
): Promise<Running | Fault> {
  const { caches, namespace } = context;
  const { share } = state;
  const pods = caches.labelledPods.find(namespace, server.name);
  const workload = chooseSidecar(server, pods, live);
  const refusal = await whyHostRefused(context, server, pods);
  if (workload.fault?.reason === "PodNotFound") workload.fault = refusal ?? workload.fault;
  else workload.hostRefusal = refusal;
  // The host need not run yet: it may be waiting for the disk that the former pod has.
  const hasHost = fitHosts(server, pods).length > 0;
  const hadPod = configKeyIn(live) === CONFIG_FILE && caches.statefulSets.get(namespace, workloadName(server.name));
  if ((hadPod || servesAsBefore(context, server, live)) && !hasHost && workload.fault) return workload.fault;
  await discardPods(context, server.name, server.owner.metadata.uid);

  if (workload.pod) state.handoverFault = handoverFault(context, share, server.name, nameOf(workload.pod));
  const id = workload.pod && sidecarIdOf(workload.pod);
  const config = await writeConfig(context, server, {
    live,
    key: id && sidecarConfigKey(id),
    places: new Map(isServable(state) ? [[share, placeOf(share)]] : []),
    awaited: hasHost && isElsewhere(context, share, server.name) ? [server.name] : [],
  });
  return { config, workload, backend: sidecarBackend(workload.pod) };
}
