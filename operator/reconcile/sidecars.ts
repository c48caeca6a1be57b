import { Annotation, Label } from "../build/names.ts";
import { podFieldsOf, type Server } from "../build/server.ts";
import { obstacleIn, sidecarConfigKey, sidecarIdOf } from "../build/sidecar.ts";
import { isTerminating, nameOf, olderFirst } from "../kube/resources.ts";
import type { V1Pod, V1Secret } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { containerOf, isRunning, mayRun, podFault } from "../status/pod.ts";
import type { Workload } from "./workload.ts";

function hosts(server: Server, pods: V1Pod[]): V1Pod[] {
  return pods.filter((pod) => pod.metadata?.labels?.[Label.share] === server.name && mayRun(pod)).toSorted(olderFirst);
}

/** The pods with a sidecar that could serve the share, oldest first. */
export const fitHosts = (server: Server, pods: V1Pod[]): V1Pod[] =>
  hosts(server, pods).filter((pod) => !unfitness(server, pod));

/**
 * Picks the one pod whose sidecar gets the config and the Service. Locks live in a process, so the pod that has the
 * config keeps it for as long as its sidecar runs or may run again, even while the pod is being deleted.
 */
export function chooseSidecar(server: Server, pods: V1Pod[], config: V1Secret | undefined): Workload {
  const fit = fitHosts(server, pods);
  const incumbent = fit.find((pod) => config?.data?.[sidecarConfigKey(sidecarIdOf(pod) ?? "")]);
  const chosen = incumbent ?? fit.find((pod) => isRunning(pod) && !isTerminating(pod));
  if (chosen) return { pod: chosen, fault: podFault(chosen, podFieldsOf(server)) };

  const next = fit[0] ?? hosts(server, pods)[0];
  if (next) return { fault: unfitness(server, next) ?? podFault(next, podFieldsOf(server)) };
  const message = `no pod has the label ${Label.share}: ${server.name}. Add it to the template of the pod with the volume`;
  return { fault: { reason: "PodNotFound", message } };
}

function unfitness(server: Server, pod: V1Pod): Fault | undefined {
  const obstacle = obstacleIn(pod, server);
  if (obstacle) return obstacle;
  const subject = `pod "${nameOf(pod)}"`;
  const refusal = pod.metadata?.annotations?.[Annotation.sidecarRefused];
  if (refusal) {
    const cure = `correct ${podFieldsOf(server)} or the namespace's policy, and recreate the pod`;
    return {
      reason: "SidecarRefused",
      message: `${subject} started without its sidecar, because of a quota or a policy: ${cure}: ${refusal}`,
    };
  }
  if (!sidecarIdOf(pod) || pod.metadata?.labels?.[Label.server] !== server.name) {
    const cause = "it started before this share or its label existed, or while the webhook was down";
    return { reason: "SidecarMissing", message: `${subject} has no sidecar, since ${cause}: recreate the pod` };
  }
  const mount = containerOf(pod)?.volumeMounts?.find(({ name }) => name === server.podVolume);
  if (mount && (!mount.readOnly || server.shares.every((share) => share.spec.readOnly))) return undefined;
  const message = `the sidecar in ${subject} was made ${mount ? "to only read" : "for another podVolume"}: recreate the pod`;
  return { reason: "SidecarOutdated", message };
}
