import type { SmbShare } from "../../crds/index.ts";
import { configSecretName, sharesOn, workloadName } from "../build/names.ts";
import { type CustomObject, controllerOf, isTerminating, nameOf } from "../kube/resources.ts";
import { Probe } from "../network/probe.ts";
import type { FetchReport } from "../network/report.ts";
import type { CheckRoute } from "../network/route.ts";
import { RouteWatch } from "../network/route-watch.ts";
import { type Fault, isFault, servedOn } from "../status/fault.ts";
import { conditionsOf } from "../status/writer.ts";
import type { Watched } from "./caches.ts";
import { type Context, type Memory, retryDelay, SOON_MS } from "./context.ts";
import { isLeaving, seeOff, withdraw } from "./delivery.ts";
import { markReaders } from "./handover.ts";
import { leaversOf, serveOn } from "./holdover.ts";
import { JoinSteps } from "./join-steps.ts";
import { holdForNamesake } from "./namesake.ts";
import { discard, discardPods } from "./owned.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";
import { refusalIn, refuse, serve } from "./serve.ts";

/** How often a server is asked about its volumes when nothing is known to be wrong. */
const ROUTINE_MS = 30_000;
/** An API server that has just started refuses everyone for a moment. */
const WATCH_PATIENCE_MS = 10_000;

export type Tools = Pick<
  Context,
  "client" | "caches" | "status" | "recordEvent" | "policyOf" | "refusedPodsIn" | "settings"
>;

export interface Network {
  fetchReport: FetchReport;
  checkRoute: CheckRoute;
}

/**
 * Reconciles one name in one namespace from the current state. An SmbShare and an SmbServer of one name want the same
 * objects, so they go under one key and never race for them.
 */
export class Reconciler {
  readonly #tools: Tools;
  readonly #newMemory: (key: string) => Memory;
  /** By key, and then by the uid of a share, a server or a sidecar that is leaving. */
  readonly #memories = new Map<string, Map<string, Memory>>();
  /** By key: since when each of its reconciles has met a refusal. */
  readonly #refusedSince = new Map<string, number>();

  constructor(tools: Tools, { fetchReport, checkRoute }: Network, requeue: (key: string) => void) {
    this.#tools = tools;
    this.#newMemory = (key) => ({
      secrets: new Map(),
      stored: new Map(),
      recent: new Map(),
      join: new JoinSteps(() => requeue(key)),
      probe: new Probe(fetchReport, () => requeue(key)),
      route: new RouteWatch(checkRoute, () => requeue(key)),
    });
  }

  /** Returns when to run again even if nothing changes. */
  async reconcile(key: string): Promise<number | undefined> {
    const [namespace = "", name = ""] = key.split("/");
    const remembered = this.#memories.get(key);
    const memories = new Map<string, Memory>();
    let recheckMs = ROUTINE_MS;
    const recheckIn = (milliseconds: number): void => {
      recheckMs = Math.min(recheckMs, milliseconds);
    };
    let refusedSince: number | undefined;
    const retry = (): void => {
      refusedSince = this.#refusedSince.get(key) ?? performance.now();
      recheckIn(retryDelay(refusedSince));
    };
    const contextFor = (owner?: CustomObject): Context => {
      const uid = owner?.metadata?.uid ?? "";
      const known = remembered?.get(uid);
      const memory = memories.get(uid) ?? known ?? this.#newMemory(key);
      if (owner) memories.set(uid, memory);
      return {
        ...this.#tools,
        namespace,
        memory,
        isNew: !known && conditionsOf(owner ?? {}).length === 0,
        recheckIn,
        retry,
        of: contextFor,
      };
    };

    await reconcileName(contextFor, name);

    if (memories.size > 0) this.#memories.set(key, memories);
    else this.#memories.delete(key);
    if (refusedSince === undefined) this.#refusedSince.delete(key);
    else this.#refusedSince.set(key, refusedSince);
    return memories.size > 0 || refusedSince !== undefined || recheckMs < ROUTINE_MS ? recheckMs : undefined;
  }
}

const alive = (object: CustomObject | undefined): CustomObject | undefined =>
  object && !isTerminating(object) ? object : undefined;

async function reconcileName(contextFor: (owner?: CustomObject) => Context, name: string): Promise<void> {
  const context = contextFor();
  const { caches, namespace } = context;
  const [share, server] = [caches.shares, caches.servers].map((cache) => alive(cache.get(namespace, name)));
  const own = share && !serverRefOf(share) ? share : undefined;
  const members = caches.membersOf(namespace, name).filter(alive);
  const lacking = (...needed: Watched[]) => needed.find((cache) => !cache.scopeOf(namespace)?.listed);

  const blind = lacking(...caches.essential);
  if (blind) return tellOfWatch(context, blind, [...(own ? [own] : []), ...members], server);
  const unmarked = await markReaders(context, name).then(() => undefined, refusalIn);
  if (unmarked) {
    await holdInPlace(contextFor(server ?? share ?? members[0]), name);
    for (const it of own ? [own, ...members] : members)
      await refuse(context, caches.shares, it, unmarked, { served: true });
    if (server) await refuse(context, caches.servers, server, unmarked, { served: true });
    return context.retry();
  }

  const hasServer = server !== undefined || members.length > 0;
  const missing =
    lacking(caches.services, caches.statefulSets, caches.claims) ?? (hasServer ? lacking(caches.servers) : undefined);
  if (missing) {
    const shares = [...(own ? [own] : []), ...members];
    // At the start, the other lists are a moment away.
    if (missing.scopeOf(namespace)?.failure) {
      const parsed = shares.map(parseShare).filter((it): it is SmbShare => !isFault(it));
      await serveOn(contextFor(server ?? share ?? members[0]), name, [...parsed, ...leaversOf(context, name)]);
    }
    return tellOfWatch(context, missing, shares, server);
  }

  const held = share && server && (await holdForNamesake(contextFor(share), share, server));
  if (held) {
    for (const it of members) await refuse(context, caches.shares, it, held, { served: it === share });
    return refuse(context, caches.servers, server, held);
  }

  if (own) await serve(contextFor(own), caches.shares, own, parseShare(own), [own]);
  else if (share) await leaveOwnServer(() => contextFor(share), context, share);
  if (server) await serve(contextFor(server), caches.servers, server, parseServer(server), members);
  else for (const member of members) await tellOfNoServer(context, member, name);
  if (!caches.secrets.get(namespace, configSecretName(name))) await withdraw(context, name, undefined);
  for (const pod of caches.podsOf(namespace, name, "sidecar").filter(isLeaving)) await seeOff(contextFor(pod), pod);
}

/** Without the mark on its pod, no share may come to a server or leave it. Those that it has still follow their specs. */
async function holdInPlace(context: Context, server: string): Promise<void> {
  const { caches, namespace } = context;
  const shares = sharesOn(caches.secrets.get(namespace, configSecretName(server)) ?? {})
    .flatMap((name) => alive(caches.shares.get(namespace, name)) ?? [])
    .map(parseShare)
    .filter((it): it is SmbShare => !isFault(it));
  await serveOn(context, server, shares).catch(refusalIn);
}

async function tellOfWatch(
  context: Context,
  cache: Watched,
  shares: CustomObject[],
  server?: CustomObject,
): Promise<void> {
  const { caches, namespace } = context;
  const { failure } = cache.scopeOf(namespace) ?? {};
  context.recheckIn(SOON_MS);
  if (!failure || cache === caches.shares || performance.now() - failure.since < WATCH_PATIENCE_MS) return;
  const cure = "restore its rights, as `helm upgrade` does";
  const message = `the operator cannot list ${cache.resource.plural} here: ${cure}: ${failure.message}`;
  const fault: Fault = { reason: "WatchFailed", message };
  for (const share of shares) await refuse(context, caches.shares, share, fault, { served: true });
  if (server) await refuse(context, caches.servers, server, fault, { served: true });
}

function tellOfNoServer(context: Context, share: CustomObject, server: string): Promise<void> {
  const { caches, namespace } = context;
  const message = `SmbServer "${server}" does not exist: create it, or correct spec.serverRef.name`;
  const fault: Fault = { reason: "ServerNotFound", message };
  const served = caches
    .holdersOf(namespace, nameOf(share))
    .secrets.some((it) => nameOf(it) !== configSecretName(server));
  return refuse(context, caches.shares, share, served ? servedOn(fault) : fault, { served });
}

/** Removes the server that a share had before it named an SmbServer, once that one is ready to take it. */
async function leaveOwnServer(lasting: () => Context, context: Context, share: CustomObject): Promise<void> {
  const { caches, namespace } = context;
  const [name, uid] = [nameOf(share), share.metadata?.uid];
  const secret = caches.secrets.get(namespace, configSecretName(name));
  const staying = controllerOf(secret ?? {})?.uid === uid ? leaversOf(context, name) : [];
  if (staying.length > 0) return serveOn(lasting(), name, staying);
  await discardPods(context, name, uid);
  await discard(context, caches.services, caches.services.get(namespace, workloadName(name)), uid);
  await discard(context, caches.secrets, secret, uid);
}
