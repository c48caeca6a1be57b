/** A server with a pod of its own: that of an SmbServer, or of one share. */
import type { SmbShare } from "../../crds/index.ts";
import { CONFIG_FILE } from "../build/container.ts";
import { awaitedOn, claimNameOf, podName, workloadName } from "../build/names.ts";
import { type Mount, mergeMounts, mountsFor } from "../build/pod.ts";
import type { Server } from "../build/server.ts";
import { hasSettingsOf, serverSelector } from "../build/stateful-set.ts";
import { muster } from "../failover/crew.ts";
import { isTerminating, nameOf } from "../kube/resources.ts";
import type { V1Secret } from "../kube/types.ts";
import { type Fault, isFault, servedOn } from "../status/fault.ts";
import { bindingFault, isRunning, podFault } from "../status/pod.ts";
import { firstAdmitted } from "./admission.ts";
import { configKeyIn, failoverIn, type Place, placeOf, placesIn, writeConfig } from "./config.ts";
import type { Context } from "./context.ts";
import { handoverFault, isElsewhere } from "./handover.ts";
import { presentMounts, readerOf } from "./holdover.ts";
import { prepareClaims } from "./preparers.ts";
import { isServable, type Running, type ShareState } from "./state.ts";
import { updateSet } from "./template.ts";
import { reconcileWorkload } from "./workload.ts";

const isBound = ({ claim }: ShareState): boolean => claim?.status?.phase === "Bound";
const hasService = ({ caches, namespace }: Context, { name }: Server): boolean =>
  caches.services.get(namespace, workloadName(name)) !== undefined;

/** Gives a fault if the share is to stay where it is, in its sidecar, on its SmbServer or on its former claim. */
export async function runOwnPod(
  context: Context,
  server: Server,
  state: ShareState,
  live: V1Secret | undefined,
): Promise<Running | Fault> {
  const { share, claim } = state;
  const key = configKeyIn(live);
  const reader = key ? readerOf(context, server.name, key) : undefined;
  const serving = reader !== undefined && isRunning(reader);
  const mounted = presentMounts(context, server.name)[0]?.claimName;
  const leavesSidecar = serving && key !== CONFIG_FILE;
  const hasClaim = key === CONFIG_FILE && mounted !== undefined;
  const leavesClaim = hasClaim && mounted !== claimNameOf(share);
  const mounts = mountsFor(state.storageFault ? [] : [share]);

  const mustBind = claim && serving && (leavesSidecar || leavesClaim);
  const [unbound] = (await prepareClaims(context, server, mustBind ? [claim] : [])).values();
  const obstacle = leavesSidecar || hasClaim ? (state.storageFault ?? unbound) : undefined;
  if (obstacle) return obstacle;
  const pod = context.caches.pods.get(context.namespace, podName(server.name));
  const arrives = isElsewhere(context, share, server.name);
  const isMoving = leavesSidecar || arrives;
  const set = isMoving ? await updateSet(context, server, mounts, pod, { isMoving }) : undefined;
  if (isFault(set)) return set;

  state.handoverFault = handoverFault(context, share, server.name, podName(server.name));
  const place = (leavesClaim && placesIn(live).get(server.name)) || placeOf(share);
  // It may be unable to start until the former server has let go of the disk, so its trial has to do.
  const ready = arrives && pod && !isTerminating(pod) && isBound(state);
  const places = new Map(isServable(state) ? [[share, place]] : []);
  const awaited = ready && hasService(context, server) ? [server.name] : [];
  const crew = await muster(context, server, failoverIn(live));
  const config = await writeConfig(context, server, {
    live,
    key: CONFIG_FILE,
    places,
    awaited,
    failover: crew?.failover,
  });
  const workload = await reconcileWorkload(context, server, mounts, crew);
  // A pod that has nothing else to serve waits for the claim itself.
  state.storageFault ??= claim && bindingFault(claim, workload.pod);
  return { config, workload, crew, backend: crew?.backend ?? { selector: serverSelector(server) } };
}

/** `leavers` are the shares that it serves only until their new server is ready. */
export async function runSharedPod(
  context: Context,
  server: Server,
  shares: ShareState[],
  leavers: SmbShare[],
  live: V1Secret | undefined,
): Promise<Running> {
  const claims = shares.flatMap(({ claim }) => claim ?? []);
  const unfit = await prepareClaims(context, server, claims);
  const arriving = shares.filter((state) => isBound(state) && isElsewhere(context, state.share, server.name));
  for (const state of shares) {
    const moving = handoverFault(context, state.share, server.name, podName(server.name));
    // It does not even mount the claim of a share that is moving, which may still be attached to another node.
    state.storageFault ??= (isBound(state) ? moving : undefined) ?? (state.claim && unfit.get(nameOf(state.claim)));
    state.storageFault ??= moving;
  }

  const [former, present] = [placesIn(live), presentMounts(context, server.name)];
  const mountOf = (claim: string | undefined): Mount | undefined => present.find((it) => it.claimName === claim);
  const places = new Map<SmbShare, Place>();
  // A share with a fault in its users stays mounted, or curing it would restart the others.
  const wanted = mountsFor(shares.filter(({ storageFault }) => !storageFault).map(({ share }) => share));
  const stay = (share: SmbShare, { keepMount }: { keepMount: boolean }): boolean => {
    const place = former.get(share.metadata.name);
    const mount = mountOf(place?.volume);
    if (!place || !mount) return false;
    places.set(share, place);
    if (keepMount) wanted.push(mount);
    return true;
  };
  for (const share of leavers) stay(share, { keepMount: true });
  for (const state of shares.filter(({ credentialsFault }) => !credentialsFault)) {
    const { share, storageFault } = state;
    if (!storageFault) {
      if (mountOf(claimNameOf(share)) || !stay(share, { keepMount: false })) places.set(share, placeOf(share));
    } else if (stay(share, { keepMount: true })) state.storageFault = servedOn(storageFault);
  }

  const mounts = mergeMounts(wanted);
  const awaited = await whichCanArrive(context, server, mounts, arriving, live);
  const all = { ...server, shares: [...server.shares, ...leavers] };
  const crew = await muster(context, server, failoverIn(live));
  const config = await writeConfig(context, all, { live, key: CONFIG_FILE, places, awaited, failover: crew?.failover });
  const workload = await reconcileWorkload(context, server, mounts, crew);
  return { config, workload, crew, backend: crew?.backend ?? { selector: serverSelector(server) } };
}

/** Shares can come once the pod serves, and one with their claims would be admitted. If it would not, they are told. */
async function whichCanArrive(
  context: Context,
  server: Server,
  mounts: Mount[],
  arriving: ShareState[],
  live: V1Secret | undefined,
): Promise<string[]> {
  const names = arriving.map(({ share }) => share.metadata.name);
  const known = names.filter((name) => awaitedOn(live ?? {}).includes(name));
  const pod = context.caches.pods.get(context.namespace, podName(server.name));
  if (known.length === names.length || !pod || podFault(pod, "")) return known;
  const all = mergeMounts([...mounts, ...mountsFor(arriving.map(({ share }) => share))]);
  const admitted = await firstAdmitted(context, server, all, { replaced: pod });
  if (!isFault(admitted)) {
    // While a change of the pod waits, so does the mount of any further claim.
    const template = context.caches.statefulSets.get(context.namespace, workloadName(server.name))?.spec?.template;
    return hasSettingsOf(server, template) && hasService(context, server) ? names : known;
  }
  for (const state of arriving) state.storageFault = servedOn(admitted);
  return known;
}
