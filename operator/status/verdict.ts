import {
  credentialsSecretName,
  hasGeneratedUser,
  type SmbServerStatus,
  type SmbShare,
  type SmbShareStatus,
  shareNameOf,
  warningsOf,
} from "../../crds/index.ts";
import { claimNameOf } from "../build/names.ts";
import { mountsIn } from "../build/pod.ts";
import { accountOf, imageOf, podFieldsOf } from "../build/server.ts";
import { hostOf } from "../build/service.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Service } from "../kube/types.ts";
import type { ServerState, ShareState } from "../reconcile/state.ts";
import { crewFindings, heldReadOnly, replicasRefusal, scaleOf } from "./failover.ts";
import { domainFault, domainFindings, domainHostOf } from "./domain.ts";
import { type Fault, gravest, isFault } from "./fault.ts";
import { volumeFault } from "./report.ts";
import { ageFault } from "./server-age.ts";
import { type Finding, finding } from "./writer.ts";

const SMB_PORT = 445;

export interface Verdict {
  fields: SmbShareStatus | SmbServerStatus;
  findings: Finding[];
}

const faultIn = (value: object | undefined): Fault | undefined => (isFault(value) ? value : undefined);
const serviceIn = ({ service }: ServerState): V1Service | undefined => (isFault(service) ? undefined : service);

/** Undefined if all hangs on an answer that is on its way: a restarted operator must not make Ready flicker. */
export function serverVerdict(state: ServerState, clusterDomain: string): Verdict | undefined {
  const { config, delivery } = state;
  const late = heldChange(state) ?? (delivery === "unknown" ? undefined : delivery.fault);
  const findings = commonFindings(state, clusterDomain, [replicasRefusal(state), domainFault(state.domain)], late);
  findings?.push(exclusiveness(state.shares.find(({ overlap }) => overlap)?.overlap));
  const fields = {
    address: addressOf(state, clusterDomain),
    shares: isFault(config) ? 0 : config.shares.size,
    ...scaleOf(state),
  };
  return findings && { fields, findings };
}

export function shareVerdict(
  state: ServerState,
  { share, storageFault, credentialsFault, handoverFault, difference, overlap }: ShareState,
  clusterDomain: string,
): Verdict | undefined {
  const { name } = share.metadata;
  const config = isFault(state.config) ? undefined : state.config;
  const { report, served, fault } = state.delivery === "unknown" ? {} : state.delivery;
  // While another share's change is on its way, this one is served as it should be.
  const unaffected = served?.has(name) && served.get(name) === config?.shares.get(name);
  const late =
    (heldChange(state) && needsNoNewPod(state, share) ? undefined : heldChange(state)) ??
    (unaffected ? undefined : fault) ??
    (report && volumeFault(report, share, podFieldsOf(state.server), state.workload));
  const tooOld = report && ageFault(report, share, state.server.spec, config?.withPreviousPassword?.has(name));
  const replicas = heldReadOnly(state, share) ?? (share.spec.serverRef ? undefined : replicasRefusal(state));
  const problems = config?.problems.get(name) ?? [];
  const problem = problems[0] && { reason: problems[0].reason, message: problems.map((it) => it.message).join("; ") };

  const findings = commonFindings(
    state,
    clusterDomain,
    [credentialsFault, problem, storageFault, handoverFault, replicas, domainFault(state.domain, name)],
    tooOld ?? late,
  );
  if ((share.spec.storage.claimTemplate || difference) && !storageFault) {
    findings?.push(
      finding("ClaimUpToDate", difference, { reason: "Matches", message: "the claim matches its template" }),
    );
  }
  findings?.push(exclusiveness(overlap));
  if (state.server.shares.some(({ spec }) => spec.guest !== "None")) {
    const [warning] = warningsOf(share, state.server.shares, state.server.spec);
    const sound = { reason: "Compatible", message: "no setting is known to shut a client out" };
    findings?.push(finding("ClientsCompatible", warning, sound));
  }
  const server = addressOf(state, clusterDomain);
  const fields = {
    address: server && `${server}\\${shareNameOf(share)}`,
    claimName: claimNameOf(share),
    credentialsSecret: hasGeneratedUser(share) ? credentialsSecretName(share) : undefined,
  };
  return findings && { fields, findings };
}

const heldChange = ({ workload }: ServerState): Fault | undefined => (workload.held ? workload.outdated : undefined);

/** A change that waits is the concern of its SmbServer, and of the shares whose claim it would mount. */
function needsNoNewPod({ server, workload }: ServerState, share: SmbShare): boolean {
  if (server.owner.kind !== "SmbServer") return false;
  const mount = mountsIn(workload.pod ?? {}).find(({ claimName }) => claimName === claimNameOf(share));
  return mount !== undefined && (share.spec.readOnly || !mount.readOnly);
}

function exclusiveness(overlap: Fault | undefined): Finding {
  return finding("Exclusive", overlap, { reason: "NoOverlap", message: "no two servers write to one folder" });
}

function addressOf(state: ServerState, clusterDomain: string): string | undefined {
  const service = serviceIn(state);
  const host = domainHostOf(state.domain) ?? (service && hostOf(service, clusterDomain));
  return host && `\\\\${host}`;
}

/** `early` faults are the share's own. `late` is what the server said, which counts only if its pod is sound. */
function commonFindings(
  state: ServerState,
  clusterDomain: string,
  early: (Fault | undefined)[],
  late: Fault | undefined,
): Finding[] | undefined {
  const { server, config, workload, route } = state;
  const service = serviceIn(state);
  const fault = gravest([
    ...early,
    faultIn(config),
    faultIn(state.service),
    imageFault(state),
    accountFault(state),
    workload.fault ?? late ?? (route === "unknown" ? undefined : route),
    service && !hostOf(service, clusterDomain) ? noAddress(service) : undefined,
  ]);
  const ofCrew = crewFindings(state);
  if (!fault && (state.delivery === "unknown" || route === "unknown" || !ofCrew)) return undefined;
  const findings = [finding("Ready", fault, { reason: "Serving", message: `clients can connect${portHint(service)}` })];
  if (workload.pod && !server.podVolume && !workload.fault) {
    findings.push(finding("PodUpToDate", workload.outdated, { reason: "Matches", message: "no restart is pending" }));
  }
  const { hostRefusal } = workload;
  if (hostRefusal) findings.push(finding("HostsAdmitted", hostRefusal, hostRefusal));
  return [...findings, ...(ofCrew ?? []), ...(state.domain ? domainFindings(state.domain) : [])];
}

function imageFault({ server }: ServerState): Fault | undefined {
  if ((server.spec.pod.image ?? imageOf(server)) === imageOf(server)) return undefined;
  const message = `this installation runs only its own image: remove ${podFieldsOf(server)}.image`;
  return { reason: "ImageForbidden", message };
}

function accountFault({ server }: ServerState): Fault | undefined {
  const asked = server.spec.pod.serviceAccountName;
  if (asked === accountOf(server) || server.podVolume) return undefined;
  const cure = `remove ${podFieldsOf(server)}.serviceAccountName, or add it to the chart's allowedServiceAccounts`;
  return { reason: "ServiceAccountForbidden", message: `this installation runs no server as "${asked}": ${cure}` };
}

function noAddress(service: V1Service): Fault {
  const cure = "if the cluster has no load balancer, install one or use the type NodePort";
  return {
    reason: "LoadBalancerPending",
    message: `Service "${nameOf(service)}" has no external address yet: ${cure}`,
  };
}

/** A UNC path has no place for a port. */
function portHint(service: V1Service | undefined): string {
  const { port, nodePort } = service?.spec?.ports?.[0] ?? {};
  const inside = port === SMB_PORT ? "" : ` on port ${port}`;
  return service?.spec?.type === "NodePort" ? `${inside}, and from outside on port ${nodePort} of a node` : inside;
}
