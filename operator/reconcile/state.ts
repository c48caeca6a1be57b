/** What one reconcile of a server finds. The status is made from it. */
import type { SmbServerSpec, SmbShare } from "../../crds/index.ts";
import type { Server } from "../build/server.ts";
import type { Backend } from "../build/service.ts";
import type { Crew } from "../failover/crew.ts";
import type { V1PersistentVolumeClaim, V1Service } from "../kube/types.ts";
import type { Route } from "../network/route-watch.ts";
import type { Fault } from "../status/fault.ts";
import type { WrittenConfig } from "./config.ts";
import type { Delivery } from "./delivery.ts";
import type { DomainState } from "./domain.ts";
import type { Workload } from "./workload.ts";

export interface ShareState {
  share: SmbShare;
  claim: V1PersistentVolumeClaim | undefined;
  /** Why its volume cannot be mounted. */
  storageFault: Fault | undefined;
  credentialsFault: Fault | undefined;
  /** Why its own pod or sidecar must wait for the one that served it before. */
  handoverFault?: Fault;
  /** How its claim differs from the template. */
  difference: Fault | undefined;
  /** Which other server writes to its folder. */
  overlap: Fault | undefined;
}

/** What each way of running a server comes to. */
export interface Running {
  config: WrittenConfig | Fault;
  workload: Workload;
  backend: Backend;
  crew?: Crew;
}

export interface ServerState extends Omit<Running, "backend"> {
  /** With the `failover` and `replicas` that it can have. */
  server: Server;
  /** Those of its spec. */
  asked?: Pick<SmbServerSpec, "failover" | "replicas">;
  /** Why it has no standby, or only one replica. */
  refusal?: Fault;
  shares: ShareState[];
  service?: V1Service | Fault;
  /** "unknown" while a running pod has yet to answer. */
  delivery: Delivery | "unknown";
  route?: Route;
  domain?: DomainState;
}

/** A Secret in conflict would lend the share a password that was never meant for it. */
export const isServable = (it: ShareState): boolean => !it.storageFault && !it.credentialsFault && !it.handoverFault;
