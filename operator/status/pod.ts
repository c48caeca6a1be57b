import { CONTAINER } from "../build/container.ts";
import { Label } from "../build/names.ts";
import { isTerminating, type KubeObject, nameOf } from "../kube/resources.ts";
import type { V1Container, V1ContainerStatus, V1PersistentVolumeClaim, V1Pod } from "../kube/types.ts";
import type { Fault } from "./fault.ts";

/** Binding a claim, mounting it or routing a Service may take this long when nothing is wrong. */
export const PATIENCE_MS = 30_000;
const IMAGE_FAULTS = ["ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName"];
const CREATION_FAULTS = ["CreateContainerConfigError", "CreateContainerError", "RunContainerError"];

export function containerOf({ spec }: V1Pod): V1Container | undefined {
  return [...(spec?.containers ?? []), ...(spec?.initContainers ?? [])].find(({ name }) => name === CONTAINER);
}

function containerStatusOf({ status }: V1Pod): V1ContainerStatus | undefined {
  const statuses = [...(status?.containerStatuses ?? []), ...(status?.initContainerStatuses ?? [])];
  return statuses.find(({ name }) => name === CONTAINER);
}

export const isRunning = (pod: V1Pod): boolean => containerStatusOf(pod)?.state?.running !== undefined;
export function lastExitOf(pod: V1Pod): NonNullable<V1ContainerStatus["state"]>["terminated"] {
  const container = containerStatusOf(pod);
  return container?.state?.terminated ?? container?.lastState?.terminated;
}

export const hasEnded = ({ status }: V1Pod): boolean => status?.phase === "Succeeded" || status?.phase === "Failed";
/** Whether our container runs, or may run again. */
export const mayRun = (pod: V1Pod): boolean => !hasEnded(pod) && (!isTerminating(pod) || isRunning(pod));
/** Differs for each start of our container. */
export const processOf = (pod: V1Pod): string => `${pod.metadata?.uid}/${containerStatusOf(pod)?.restartCount}`;

export function isOverdue({ metadata }: KubeObject): boolean {
  return Date.now() - new Date(metadata?.creationTimestamp ?? 0).getTime() > PATIENCE_MS;
}

function schedulerComplaint({ status }: V1Pod): string | undefined {
  const scheduled = status?.conditions?.find(({ type }) => type === "PodScheduled");
  return scheduled?.status === "False"
    ? scheduled.message?.replace(/\.? (no new claims|preemption:).*/s, "")
    : undefined;
}

/** Why our container in this pod is not up. `fields` is where the pod's settings are, such as `spec.server.pod`. */
export function podFault(pod: V1Pod, fields: string): Fault | undefined {
  const name = nameOf(pod);
  const container = containerStatusOf(pod);
  if (isTerminating(pod)) {
    const message = `pod "${name}" is stopping. If its node is gone, delete the Node to let another pod take over`;
    return { reason: "Restarting", message };
  }
  const isHost = Boolean(pod.metadata?.labels?.[Label.sidecar]);
  const complaint = schedulerComplaint(pod);
  if (complaint) {
    const whose = isHost ? "its own " : `${fields}.`;
    const cure = `check ${whose}nodeSelector, affinity, tolerations and resources`;
    return {
      reason: "Unschedulable",
      message: `no node takes pod "${name}": ${cure}. The scheduler says: ${complaint}`,
    };
  }
  if (container?.ready && isRunning(pod)) return undefined;

  // The operator replaces its own pods, and never a user's.
  const andThen = isHost ? ", and recreate the pod" : "";
  const { reason = "", message = reason } = container?.state?.waiting ?? {};
  if (IMAGE_FAULTS.includes(reason)) {
    const cure = `check ${fields}.image and ${fields}.imagePullSecrets${andThen}`;
    return { reason: "ImagePullFailed", message: `pod "${name}" cannot get its image: ${cure}. ${message}` };
  }
  const exit = lastExitOf(pod);
  if (exit) {
    const logs = `kubectl logs ${name} -c ${CONTAINER}${container?.restartCount ? " --previous" : ""}`;
    const cause =
      exit.reason === "OOMKilled"
        ? `ran out of memory: raise ${fields}.resources.limits.memory${andThen}`
        : `ended with code ${exit.exitCode}: see \`${logs}\``;
    return { reason: "ServerCrashing", message: `the server in pod "${name}" ${cause}` };
  }
  const describe = `see \`kubectl describe pod ${name}\``;
  if (CREATION_FAULTS.includes(reason)) {
    return { reason: "ContainerNotStarted", message: `pod "${name}" cannot start: ${describe}. ${message}` };
  }
  if (reason === "ContainerCreating" && isOverdue(pod)) {
    const why = `pod "${name}" still waits for its volumes, network or image: ${describe}`;
    return { reason: "ContainerNotStarted", message: why };
  }
  return { reason: "Starting", message: `pod "${name}" is starting` };
}

/** As process 1, a server that has yet to set its handlers misses SIGTERM, and its pod takes 30 s to stop. */
export function isStarting(pod: V1Pod): boolean {
  return Boolean(pod.spec?.nodeName) && !isOverdue(pod) && podFault(pod, "")?.reason === "Starting";
}

/** Why a claim is not bound, given the pod that waits for it. Undefined if it is bound, or if the pod is to blame. */
export function bindingFault(claim: V1PersistentVolumeClaim, pod: V1Pod | undefined): Fault | undefined {
  // Many storage classes bind a claim only once it has a pod.
  if (claim.status?.phase === "Bound" || !pod) return undefined;
  const name = nameOf(claim);
  const complaint = schedulerComplaint(pod);
  if (complaint && !/volume|storage/i.test(complaint)) return undefined;
  if (!complaint && !isOverdue(pod)) return { reason: "Starting", message: `claim "${name}" is being bound` };
  const cure = `check its storage class, size and access modes with \`kubectl describe pvc ${name}\``;
  const detail = complaint ? `. The scheduler says: ${complaint}` : "";
  return { reason: "ClaimNotBound", message: `PersistentVolumeClaim "${name}" has no volume: ${cure}${detail}` };
}
