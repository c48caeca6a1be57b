import { type SmbShare, secretNamesOf } from "../../crds/index.ts";
import { CONFIG_FILE } from "../build/container.ts";
import { configSecretName, podName, workloadName } from "../build/names.ts";
import { mountsFor } from "../build/pod.ts";
import { configSecretFor } from "../build/secrets.ts";
import type { Server } from "../build/server.ts";
import { type Backend, serviceFor } from "../build/service.ts";
import { sidecarBackend, sidecarConfigKey, sidecarIdOf } from "../build/sidecar.ts";
import { serverSelector } from "../build/stateful-set.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1PersistentVolumeClaim, V1Secret, V1Service } from "../kube/types.ts";
import type { Route } from "../network/route-watch.ts";
import { type Fault, isFault, isPassing } from "../status/fault.ts";
import { bindingFault, isRunning } from "../status/pod.ts";
import { reconcileClaim } from "./claims.ts";
import { type WrittenConfig, writeConfig } from "./config.ts";
import { type Context, EAGER_POLL_MS, SOON_MS } from "./context.ts";
import { type Delivery, deliver, withdraw } from "./delivery.ts";
import { handoverFault } from "./handover.ts";
import { conflictWith, discard, ensure } from "./owned.ts";
import { prepareClaims } from "./preparers.ts";
import { ensureCredentials, forgetSecretsBut, readSecret } from "./secrets.ts";
import { chooseSidecar } from "./sidecars.ts";
import { reconcileWorkload, type Workload } from "./workload.ts";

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
}

/** All that one reconcile found. */
export interface ServerState {
  server: Server;
  shares: ShareState[];
  config: WrittenConfig | Fault;
  service?: V1Service | Fault;
  workload: Workload;
  /** "unknown" while a running pod has yet to answer. */
  delivery: Delivery | "unknown";
  route?: Route;
}

export async function reconcileServer(context: Context, server: Server): Promise<ServerState> {
  const secretName = configSecretName(server.name);
  forgetSecretsBut(context, [secretName, ...server.shares.flatMap(secretNamesOf)]);
  const shares: ShareState[] = [];
  for (const share of server.shares) shares.push(await reconcileShare(context, share));

  // The config Secret stands for the server's name: whoever does not own it must leave the pods of that name alone.
  const live = await readSecret(context, secretName);
  const conflict = live && conflictWith(context, live, configSecretFor(server, {}));
  if (conflict) return { server, shares, config: conflict, workload: {}, delivery: {} };

  const { config, workload, backend } = await (server.podVolume ? runSidecar : runPod)(context, server, shares, live);
  const service = await ensure(context, context.caches.services, serviceFor(server, backend));
  if (isFault(config)) return { server, shares, config, service, workload, delivery: {} };

  await withdraw(context, server.name, workload.pod);
  // Even a pod that is at fault may have clients, and a removed user must not stay among them.
  const reachable = workload.pod && isRunning(workload.pod) ? workload.pod : undefined;
  const delivery = reachable ? ((await deliver(context, reachable, config)) ?? "unknown") : {};
  const listening = delivery !== "unknown" && delivery.report && reachable;
  const route = listening && !isFault(service) ? context.memory.route.look(service, listening) : undefined;
  if (route) context.recheckIn(route === "unknown" || isPassing(route.reason) ? 2 * EAGER_POLL_MS : SOON_MS);
  return { server, shares, config, service, workload, delivery, route };
}

async function reconcileShare(context: Context, share: SmbShare): Promise<ShareState> {
  const credentialsFault = await ensureCredentials(context, share);
  const { claim, difference } = await reconcileClaim(context, share);
  return isFault(claim)
    ? { share, claim: undefined, storageFault: claim, credentialsFault, difference }
    : { share, claim, storageFault: undefined, credentialsFault, difference };
}

/** A Secret in conflict would lend the share a password that was never meant for it. */
const servable = (shares: ShareState[]): SmbShare[] =>
  shares.filter((it) => !it.storageFault && !it.credentialsFault && !it.handoverFault).map(({ share }) => share);

interface Running {
  config: WrittenConfig | Fault;
  workload: Workload;
  backend: Backend;
}

async function runPod(context: Context, server: Server, shares: ShareState[], live?: V1Secret): Promise<Running> {
  const shared = server.owner.kind === "SmbServer";
  for (const state of shares) {
    // An SmbServer does not even mount the claim, which may still be attached to another node.
    state[shared ? "storageFault" : "handoverFault"] ??= handoverFault(
      context,
      state.share,
      server.name,
      podName(server.name),
    );
  }
  if (shared) {
    const unfit = await prepareClaims(
      context,
      server,
      shares.flatMap(({ claim }) => claim ?? []),
    );
    for (const state of shares) state.storageFault ??= state.claim && unfit.get(nameOf(state.claim));
  }
  const config = await writeConfig(context, server, { live, key: CONFIG_FILE, servable: servable(shares) });
  // A share with a fault in its users stays mounted, or curing it would restart the others.
  const mounts = mountsFor(shares.filter(({ storageFault }) => !storageFault).map(({ share }) => share));
  const workload = await reconcileWorkload(context, server, mounts);
  // A share's own pod waits for the claim itself: there is no other share for it to hold up.
  for (const state of shared ? [] : shares)
    state.storageFault ??= state.claim && bindingFault(state.claim, workload.pod);
  return { config, workload, backend: { selector: serverSelector(server) } };
}

async function runSidecar(context: Context, server: Server, shares: ShareState[], live?: V1Secret): Promise<Running> {
  const { caches, namespace } = context;
  const formerSet = caches.statefulSets.get(namespace, workloadName(server.name));
  await discard(context, caches.statefulSets, formerSet, server.owner.metadata.uid);
  const workload = chooseSidecar(server, caches.labelledPods.find(namespace, server.name), live);
  const next = workload.pod && nameOf(workload.pod);
  for (const state of next ? shares : []) state.handoverFault = handoverFault(context, state.share, server.name, next);
  const id = workload.pod && sidecarIdOf(workload.pod);
  const key = id && sidecarConfigKey(id);
  const config = await writeConfig(context, server, { live, key, servable: servable(shares) });
  return { config, workload, backend: sidecarBackend(workload.pod) };
}
