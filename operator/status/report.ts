import { shareNameOf, type ServerReport, type ShareProblem, type SmbShare } from "../../crds/index.ts";
import { DEFAULT_ID } from "../build/container.ts";
import type { Workload } from "../reconcile/workload.ts";
import type { Fault } from "./fault.ts";
import { containerOf } from "./pod.ts";

/** Why a server that answers is not serving the config `revision`. */
export function revisionFault(report: ServerReport, revision: string): Fault | undefined {
  if (report.revision === revision) return undefined;
  if (report.rejected?.revision !== revision) {
    return { reason: "ConfigPending", message: "the server is loading the new settings" };
  }
  const cure = "If its image is older than the operator's, restart the pod to upgrade it";
  const message = `the server keeps its last good config, since the new one did not load: ${report.rejected.message}`;
  return { reason: "ConfigRejected", message: `${message}. ${cure}` };
}

type Unwritable = Extract<ShareProblem, { reason: "VolumeNotWritable" }>;

const OWNER_MAY_WRITE = 0o300;

/** What the server finds wrong with a share's volume. `fields` is where the pod's settings are. */
export function volumeFault(
  report: ServerReport,
  share: SmbShare,
  fields: string,
  workload: Workload,
): Fault | undefined {
  const problem = report.shares.find(({ name }) => name === shareNameOf(share))?.problem;
  if (!problem) return undefined;
  if (problem.reason === "VolumeUnavailable") {
    return { reason: problem.reason, message: `${problem.message}: check the volume, and spec.storage.subPath` };
  }
  const { uid, gid, mode } = problem;
  const owner = `uid ${uid} and gid ${gid} own it, with mode ${(mode & 0o7777).toString(8).padStart(4, "0")}`;
  const cure = cureFor(problem, share, fields, workload);
  const advice = cure
    ? `${cure}, or set spec.readOnly`
    : "that allows it, so something else forbids it. To only read it, set spec.readOnly";
  const message = `the server cannot write to the share's folder; ${owner}: ${advice}`;
  return { reason: problem.reason, message };
}

function cureFor(
  { uid, gid, mode }: Unwritable,
  share: SmbShare,
  fields: string,
  workload: Workload,
): string | undefined {
  const { pod = {}, group: allowed } = workload;
  const [ofPod, ofContainer] = [pod.spec?.securityContext, containerOf(pod)?.securityContext];
  const { podVolume } = share.spec.storage;
  const ofServer = share.spec.serverRef ? ` of SmbServer "${share.spec.serverRef.name}"` : "";
  const setting = (name: string): string => `${fields}.securityContext.${name}${ofServer}`;
  const onStorage = (command: string): string => `run \`${command}\` where the volume is stored`;

  if (uid === (ofContainer?.runAsUser ?? ofPod?.runAsUser ?? DEFAULT_ID)) {
    return (mode & OWNER_MAY_WRITE) === OWNER_MAY_WRITE ? undefined : onStorage("chmod u+rwx FOLDER");
  }
  // Where a namespace has a range of ids, the owner's is most likely outside it.
  if (uid !== 0 && typeof allowed !== "number") {
    return `set ${setting("runAsUser")} to ${uid} and runAsGroup to ${gid}${podVolume ? ", and recreate the pod" : ""}`;
  }
  const group = ofPod?.fsGroup ?? allowed ?? ofContainer?.runAsGroup ?? ofPod?.runAsGroup ?? DEFAULT_ID;
  const regroup = onStorage(`chgrp -R ${group} FOLDER && chmod -R g+rwX FOLDER`);
  const isHostPath = pod.spec?.volumes?.some(({ name, hostPath, nfs }) => name === podVolume && (hostPath ?? nfs));
  if (ofPod?.fsGroup !== undefined || isHostPath) return `Kubernetes does not change its group, so ${regroup}`;
  const field = podVolume ? "the pod's own securityContext.fsGroup" : setting("fsGroup");
  const effect = "and Kubernetes gives every file on the volume to that group";
  const value = allowed === null ? "a group that the namespace's policy allows" : group;
  return `set ${field} to ${value}, ${effect}. For hostPath and NFS, which it leaves alone, ${regroup}`;
}
