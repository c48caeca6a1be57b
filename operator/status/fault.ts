import type { DomainReason, Problem, ShareProblem, Warning } from "../../crds/index.ts";

/** Reasons that pass by themselves. They are no cause for a warning. */
export const PASSING = [
  "Starting",
  "Joining",
  "Restarting",
  "ConfigPending",
  "Moving",
  "Resizing",
  "RestartPending",
  "TakingOver",
] as const;

/** Each is explained in docs/troubleshooting.md. */
export type Reason =
  | (typeof PASSING)[number]
  | Problem["reason"]
  | DomainReason
  | ShareProblem["reason"]
  | Warning["reason"]
  | "InvalidSpec"
  | "WatchFailed"
  | "ServerNotFound"
  | "ObjectConflict"
  | "ObjectRefused"
  | "ClaimNotFound"
  | "ClaimNotBound"
  | "ClaimBeingDeleted"
  | "ResizeRefused"
  | "TemplateChanged"
  | "ImageForbidden"
  | "ServiceAccountForbidden"
  | "PodRefused"
  | "Unschedulable"
  | "ImagePullFailed"
  | "ContainerNotStarted"
  | "ServerCrashing"
  | "NodeLost"
  | "ClaimNotShareable"
  | "ImageTooOld"
  | "ReplicasNeedReadOnly"
  | "ServerUnreachable"
  | "ServiceUnreachable"
  | "ConfigRejected"
  | "ServerTooOld"
  | "LoadBalancerPending"
  | "PodNotFound"
  | "PodVolumeNotFound"
  | "SidecarMissing"
  | "SidecarRefused"
  | "SidecarOutdated"
  | "OverlappingWriters";

/** Why a condition is false. */
export interface Fault {
  reason: Reason;
  /** The cause and its cure. It never holds a credential. */
  message: string;
}

export const isFault = (value: object | undefined): value is Fault => value !== undefined && "reason" in value;
export const isPassing = (reason: string): boolean => (PASSING as readonly string[]).includes(reason);

/** A fault that keeps a change from taking effect, and no more. */
export function servedOn({ reason, message }: Fault): Fault {
  return { reason, message: `clients are served as before the last change, which has to wait: ${message}` };
}

/** The first fault that needs someone to act, or else the first of any kind. */
export function gravest(faults: (Fault | undefined)[]): Fault | undefined {
  return faults.find((fault) => fault && !isPassing(fault.reason)) ?? faults.find(isFault);
}
