import { shareNameOf, type ServerReport, type SmbShare } from "../../crds/index.ts";
import { DEFAULT_ID } from "../build/container.ts";
import type { Fault } from "./fault.ts";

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

/** What the server finds wrong with a share's volume. `fields` is where the pod's settings are. */
export function volumeFault(report: ServerReport, share: SmbShare, fields: string): Fault | undefined {
  const problem = report.shares.find(({ name }) => name === shareNameOf(share))?.problem;
  if (!problem) return undefined;
  if (problem.reason === "VolumeUnavailable") {
    return { reason: problem.reason, message: `${problem.message}: check the volume, and spec.storage.subPath` };
  }
  const { uid, gid, mode } = problem;
  const context = `${fields}.securityContext`;
  const ofServer = share.spec.serverRef ? ` of SmbServer "${share.spec.serverRef.name}"` : "";
  const regroup = share.spec.storage.podVolume
    ? "the pod's own securityContext.fsGroup"
    : `${context}.fsGroup${ofServer}`;
  const cure =
    uid === 0
      ? `set ${regroup} to ${DEFAULT_ID}, and Kubernetes gives every file on the volume to that group`
      : `set ${context}.runAsUser${ofServer} to ${uid} and runAsGroup to ${gid}`;
  const owner = `uid ${uid} and gid ${gid} own it, with mode ${(mode & 0o7777).toString(8).padStart(4, "0")}`;
  const message = `the server cannot write to the share's folder; ${owner}: ${cure}, or set spec.readOnly`;
  return { reason: problem.reason, message };
}
