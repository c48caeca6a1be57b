import type { SmbShare } from "../../crds/index.ts";
import { configSecretName, type Owner, workloadName } from "../build/names.ts";
import { serverOf } from "../build/server.ts";
import type { Informer } from "../kube/informer.ts";
import { type CustomObject, isTerminating, nameOf } from "../kube/resources.ts";
import { type Fault, isFault } from "../status/fault.ts";
import { serverVerdict, shareVerdict } from "../status/verdict.ts";
import { finding } from "../status/writer.ts";
import { type Context, type Memory, SOON_MS } from "./context.ts";
import { withdraw } from "./delivery.ts";
import { discard } from "./owned.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";
import { type FetchReport, Probe } from "./probe.ts";
import { reconcileServer } from "./server.ts";

/** How often a server is asked about its volumes when nothing is known to be wrong. */
const ROUTINE_MS = 30_000;

export type Tools = Pick<Context, "client" | "caches" | "status" | "settings">;

/**
 * Reconciles one name in one namespace from the current state. An SmbShare and an SmbServer of one name want the same
 * objects, so they go under one key and never race for them.
 */
export class Reconciler {
  readonly #tools: Tools;
  readonly #newProbe: (key: string) => Probe;
  readonly #memories = new Map<string, Map<string, Memory>>();

  constructor(tools: Tools, fetchReport: FetchReport, requeue: (key: string) => void) {
    this.#tools = tools;
    this.#newProbe = (key) => new Probe(fetchReport, () => requeue(key));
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
      const memory = remembered?.get(uid) ?? {
        secrets: new Map(),
        stored: new Map(),
        recent: new Map(),
        probe: this.#newProbe(key),
      };
      if (owner) memories.set(uid, memory);
      return { ...this.#tools, namespace, memory, recheckIn };
    };

    const [share, server] = [caches.shares, caches.servers].map((cache) => alive(cache.get(namespace, name)));
    const members = caches.shares.list(namespace).filter((it) => serverRefOf(it) === name && alive(it));
    if (share && serverRefOf(share)) await dismantle(contextFor(), share);
    else if (share) await serve(contextFor(share), caches.shares, share, parseShare(share), [share]);
    if (server) await serve(contextFor(server), caches.servers, server, parseServer(server), members);
    else {
      const message = `SmbServer "${name}" does not exist: create it, or correct spec.serverRef.name`;
      for (const it of members) await refuse(contextFor(), caches.shares, it, { reason: "ServerNotFound", message });
    }
    if (!caches.secrets.get(namespace, configSecretName(name))) await withdraw(contextFor(), name, undefined);

    if (memories.size > 0) this.#memories.set(key, memories);
    else this.#memories.delete(key);
    return memories.size > 0 ? recheckMs : undefined;
  }
}

const alive = (object: CustomObject | undefined): CustomObject | undefined =>
  object && !isTerminating(object) ? object : undefined;

function refuse(context: Context, cache: Informer<CustomObject>, object: CustomObject, fault: Fault): Promise<void> {
  return context.status.write(cache, object, {}, [finding("Ready", fault, fault)]);
}

/** Removes the server that a share had before it joined an SmbServer. */
async function dismantle(context: Context, share: CustomObject): Promise<void> {
  const { caches, namespace } = context;
  const { uid } = share.metadata ?? {};
  const name = workloadName(nameOf(share));
  await discard(context, caches.statefulSets, caches.statefulSets.get(namespace, name), uid);
  await discard(context, caches.services, caches.services.get(namespace, name), uid);
  await discard(context, caches.secrets, caches.secrets.get(namespace, configSecretName(nameOf(share))), uid);
}

async function serve(
  context: Context,
  cache: Informer<CustomObject>,
  object: CustomObject,
  owner: Owner | Fault,
  members: CustomObject[],
): Promise<void> {
  const { caches, settings, status } = context;
  if (isFault(owner)) {
    await refuse(context, cache, object, owner);
    const fault = { ...owner, message: `in SmbServer "${nameOf(object)}", ${owner.message}` };
    for (const member of members) if (member !== object) await refuse(context, caches.shares, member, fault);
    return;
  }
  const sources = new Map<SmbShare, CustomObject>();
  for (const member of members) {
    const share = parseShare(member);
    if (isFault(share)) await refuse(context, caches.shares, member, share);
    else sources.set(share, member);
  }

  const state = await reconcileServer(context, serverOf(owner, [...sources.keys()], settings));
  for (const shareState of state.shares) {
    const verdict = shareVerdict(state, shareState, settings.clusterDomain);
    const source = sources.get(shareState.share);
    if (verdict && source) await status.write(caches.shares, source, verdict.fields, verdict.findings);
  }
  const verdict = owner.kind === "SmbServer" && serverVerdict(state, settings.clusterDomain);
  if (verdict) await status.write(cache, object, verdict.fields, verdict.findings);
  // Someone may be curing a volume right now, and no watch tells of that.
  if (state.delivery !== "unknown" && state.delivery.report?.shares.some(({ problem }) => problem)) {
    context.recheckIn(SOON_MS);
  }
}
