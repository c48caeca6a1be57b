import { domainSecretNamesOf, type SmbShare, secretNamesOf } from "../../crds/index.ts";
import { accountSecretName, configSecretName, Label, workloadName } from "../build/names.ts";
import { configSecretFor } from "../build/secrets.ts";
import type { Server } from "../build/server.ts";
import { serviceFor } from "../build/service.ts";
import { deliverToAll } from "../failover/crew.ts";
import { isNodeLost, nodeLost } from "../failover/nodes.ts";
import { planFor } from "../failover/plan.ts";
import type { V1Service } from "../kube/types.ts";
import { type Fault, isFault, isPassing, servedOn } from "../status/fault.ts";
import { isRunning } from "../status/pod.ts";
import { reconcileClaim } from "./claims.ts";
import { failoverIn } from "./config.ts";
import { type Context, EAGER_POLL_MS, SOON_MS } from "./context.ts";
import { type Delivery, deliver, withdraw } from "./delivery.ts";
import { reconcileDomain } from "./domain.ts";
import { overlapOf } from "./exclusive.ts";
import { leaversOf, serveOn } from "./holdover.ts";
import { conflictWith, ensure } from "./owned.ts";
import { runOwnPod, runSharedPod } from "./run-pod.ts";
import { runSidecar } from "./run-sidecar.ts";
import { ensureCredentials, forgetSecretsBut, readSecret } from "./secrets.ts";
import type { ServerState, ShareState } from "./state.ts";

export async function reconcileServer(context: Context, wanted: Server): Promise<ServerState> {
  const { caches, namespace } = context;
  const secretName = configSecretName(wanted.name);
  const shared = wanted.owner.kind === "SmbServer";
  const leavers = shared ? leaversOf(context, wanted.name) : [];
  const ofDomain = [accountSecretName(wanted.name), ...domainSecretNamesOf(wanted.spec.domain)];
  forgetSecretsBut(context, [secretName, ...ofDomain, ...[...wanted.shares, ...leavers].flatMap(secretNamesOf)]);
  const shares: ShareState[] = [];
  const rivals = new Map<string, string[]>();
  for (const share of wanted.shares) {
    shares.push({
      ...(await reconcileShare(context, share)),
      overlap: overlapOf(context, wanted.name, share.metadata.name, rivals),
    });
  }

  // The config Secret stands for the server's name: whoever does not own it must leave the pods of that name alone.
  const live = await readSecret(context, secretName);
  const plan = planFor(context, wanted, shares, failoverIn(live));
  const { server } = plan;
  const found = { ...plan, asked: wanted.spec, shares };
  const conflict = live && conflictWith(context, live, configSecretFor(server, {}));
  if (conflict) return { ...found, config: conflict, workload: {}, delivery: {} };

  const own = shared ? undefined : shares[0];
  const running = own
    ? await (server.podVolume ? runSidecar : runOwnPod)(context, server, own, live)
    : await runSharedPod(context, server, shares, leavers, live);
  if (isFault(running)) {
    await serveOn(context, server.name, own?.credentialsFault ? [] : server.shares, server.spec);
    // A share that is to come from an SmbServer still has that one's address.
    const [holder] = caches.holdersOf(namespace, server.name).secrets;
    const service = caches.services.get(
      namespace,
      workloadName(holder?.metadata?.labels?.[Label.server] ?? server.name),
    );
    const stayed = shares.map((state) => ({ ...state, storageFault: servedOn(running) }));
    return { ...found, shares: stayed, config: running, service, workload: {}, delivery: {} };
  }

  const { config, workload, backend, crew } = running;
  if (!crew && workload.pod && (await isNodeLost(context, workload.pod))) workload.fault = nodeLost(workload.pod);
  const service = await ensureService(context, serviceFor(server, backend));
  if (isFault(config)) return { ...found, config, service, workload, delivery: {} };

  await withdraw(context, server.name, workload.pod);
  // Even a pod that is at fault may have clients, and a removed user must not stay among them.
  const reachable = workload.pod && isRunning(workload.pod) ? workload.pod : undefined;
  const delivering: Promise<Delivery | undefined> | Delivery = crew
    ? deliverToAll(context, server, crew, config)
    : reachable
      ? deliver(context, reachable, config)
      : {};
  const delivery = (await delivering) ?? "unknown";
  const listening = delivery !== "unknown" && delivery.report && reachable;
  const route = listening && !isFault(service) ? context.memory.route.look(service, listening) : undefined;
  if (route) context.recheckIn(route === "unknown" || isPassing(route.reason) ? 2 * EAGER_POLL_MS : SOON_MS);
  const report =
    delivery !== "unknown" && delivery.report?.revision === config.revision ? delivery.report.domain : undefined;
  const domain =
    config.domain &&
    (await reconcileDomain(context, server, config.domain, {
      service: isFault(service) ? undefined : service,
      report,
    }));
  return { ...found, config, service, workload, delivery, domain, route };
}

/** A Service that has clients is never deleted to change what Kubernetes has fixed in it. */
async function ensureService(context: Context, wanted: V1Service): Promise<V1Service | Fault> {
  const service = await ensure(context, context.caches.services, wanted);
  if (!isFault(service) || !/may not change once set|immutable/.test(service.message)) return service;
  return { ...service, message: `${service.message}: undo the change, or delete the Service, which is then made anew` };
}

async function reconcileShare(context: Context, share: SmbShare): Promise<Omit<ShareState, "overlap">> {
  const credentialsFault = await ensureCredentials(context, share);
  const { claim, difference } = await reconcileClaim(context, share);
  const found = { share, credentialsFault, difference };
  return isFault(claim)
    ? { ...found, claim: undefined, storageFault: claim }
    : { ...found, claim, storageFault: undefined };
}
