import { configSecretName, workloadName } from "../build/names.ts";
import { type CustomObject, isTerminating, nameOf } from "../kube/resources.ts";
import { Probe } from "../network/probe.ts";
import type { FetchReport } from "../network/report.ts";
import type { CheckRoute } from "../network/route.ts";
import { RouteWatch } from "../network/route-watch.ts";
import type { Context, Memory } from "./context.ts";
import { isLeaving, seeOff, withdraw } from "./delivery.ts";
import { markReaders } from "./handover.ts";
import { discard } from "./owned.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";
import { refuse, serve } from "./serve.ts";

/** How often a server is asked about its volumes when nothing is known to be wrong. */
const ROUTINE_MS = 30_000;

export type Tools = Pick<Context, "client" | "caches" | "status" | "recordEvent" | "settings">;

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

  constructor(tools: Tools, { fetchReport, checkRoute }: Network, requeue: (key: string) => void) {
    this.#tools = tools;
    this.#newMemory = (key) => ({
      secrets: new Map(),
      stored: new Map(),
      recent: new Map(),
      probe: new Probe(fetchReport, () => requeue(key)),
      route: new RouteWatch(checkRoute, () => requeue(key)),
    });
  }

  /** Returns when to run again even if nothing changes. */
  async reconcile(key: string): Promise<number | undefined> {
    const [namespace = "", name = ""] = key.split("/");
    const { caches } = this.#tools;
    const remembered = this.#memories.get(key);
    const memories = new Map<string, Memory>();
    let recheckMs = ROUTINE_MS;
    const recheckIn = (milliseconds: number): void => {
      recheckMs = Math.min(recheckMs, milliseconds);
    };
    const contextFor = (owner?: CustomObject): Context => {
      const uid = owner?.metadata?.uid ?? "";
      const known = remembered?.get(uid);
      const memory = known ?? this.#newMemory(key);
      if (owner) memories.set(uid, memory);
      return { ...this.#tools, namespace, memory, isNew: !known && !owner?.status, recheckIn };
    };

    await markReaders(contextFor(), name);
    const [share, server] = [caches.shares, caches.servers].map((cache) => alive(cache.get(namespace, name)));
    const members = caches.membersOf(namespace, name).filter(alive);
    if (share && serverRefOf(share)) await dismantle(contextFor(), share);
    else if (share) await serve(contextFor(share), caches.shares, share, parseShare(share), [share]);
    if (server) await serve(contextFor(server), caches.servers, server, parseServer(server), members);
    else {
      const message = `SmbServer "${name}" does not exist: create it, or correct spec.serverRef.name`;
      for (const it of members) await refuse(contextFor(), caches.shares, it, { reason: "ServerNotFound", message });
    }
    if (!caches.secrets.get(namespace, configSecretName(name))) await withdraw(contextFor(), name, undefined);
    for (const pod of caches.podsOf(namespace, name, "sidecar").filter(isLeaving)) await seeOff(contextFor(pod), pod);

    if (memories.size > 0) this.#memories.set(key, memories);
    else this.#memories.delete(key);
    return memories.size > 0 ? recheckMs : undefined;
  }
}

const alive = (object: CustomObject | undefined): CustomObject | undefined =>
  object && !isTerminating(object) ? object : undefined;

/** Removes the server that a share had before it joined an SmbServer. */
async function dismantle(context: Context, share: CustomObject): Promise<void> {
  const { caches, namespace } = context;
  const { uid } = share.metadata ?? {};
  const name = workloadName(nameOf(share));
  await discard(context, caches.statefulSets, caches.statefulSets.get(namespace, name), uid);
  await discard(context, caches.services, caches.services.get(namespace, name), uid);
  await discard(context, caches.secrets, caches.secrets.get(namespace, configSecretName(nameOf(share))), uid);
}
