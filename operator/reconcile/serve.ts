/** From resources as they are stored to a running server, and back to their status. */
import type { SmbShare } from "../../crds/index.ts";
import type { Owner } from "../build/names.ts";
import { serverOf } from "../build/server.ts";
import { isRefusal } from "../kube/errors.ts";
import type { Informer } from "../kube/informer.ts";
import { type CustomObject, nameOf } from "../kube/resources.ts";
import { type Fault, isFault, isPassing } from "../status/fault.ts";
import { serverVerdict, shareVerdict, type Verdict } from "../status/verdict.ts";
import { finding } from "../status/writer.ts";
import { type Context, SOON_MS } from "./context.ts";
import { parseShare } from "./parse.ts";
import { reconcileServer } from "./server.ts";

/** Says that the spec cannot be acted on. What is `served` all the same keeps its address. */
export function refuse(
  context: Context,
  cache: Informer<CustomObject>,
  object: CustomObject,
  fault: Fault,
  { served } = { served: false },
): Promise<void> {
  return context.status.write(cache, object, served ? (object.status ?? {}) : {}, [finding("Ready", fault, fault)]);
}

export async function serve(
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

  const state = await reconcileServer(context, serverOf(owner, [...sources.keys()], settings)).catch(refusalIn);
  if (isFault(state)) {
    context.retry();
    for (const member of sources.values()) await refuse(context, caches.shares, member, state, { served: true });
    if (owner.kind === "SmbServer") await refuse(context, cache, object, state, { served: true });
    return;
  }
  // A status that cannot be written must not hold up the others.
  const errors: unknown[] = [];
  const publish = async (kind: Informer<CustomObject>, about: CustomObject, verdict: Verdict): Promise<void> => {
    // Mere progress waits for the next turn. In a burst of new shares, it is out of date by then.
    if (context.isNew && verdict.findings.some(({ reason }) => isPassing(reason))) context.recheckIn(0);
    else await status.write(kind, about, verdict.fields, verdict.findings).catch((error) => errors.push(error));
  };
  for (const shareState of state.shares) {
    const verdict = shareVerdict(state, shareState, settings.clusterDomain);
    const source = sources.get(shareState.share);
    if (verdict && source) await publish(caches.shares, source, verdict);
  }
  const verdict = owner.kind === "SmbServer" && serverVerdict(state, settings.clusterDomain);
  if (verdict) await publish(cache, object, verdict);
  if (errors.length > 0) throw errors[0];
  // Someone may be curing a volume right now, and no watch tells of that.
  if (state.delivery !== "unknown" && state.delivery.report?.shares.some(({ problem }) => problem)) {
    context.recheckIn(SOON_MS);
  }
}

/** For a refusal that no step expects, such as a policy's against deleting pods. */
export function refusalIn(error: unknown): Fault {
  if (!isRefusal(error)) throw error;
  return { reason: "ObjectRefused", message: `Kubernetes refuses a request of the operator: ${error.message}` };
}
