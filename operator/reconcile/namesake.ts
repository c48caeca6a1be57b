/** An SmbServer with a share's own name needs that share's objects, so the share's pod has to go before it can start. */
import type { SmbServer, SmbShare } from "../../crds/index.ts";
import { CONFIG_FILE } from "../build/container.ts";
import { configSecretName } from "../build/names.ts";
import { mountsFor } from "../build/pod.ts";
import { serverOf } from "../build/server.ts";
import { type CustomObject, controllerOf, nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { type Fault, isFault, servedOn } from "../status/fault.ts";
import { isRunning, mayRun } from "../status/pod.ts";
import { reconcileClaim } from "./claims.ts";
import { configKeyIn } from "./config.ts";
import type { Context } from "./context.ts";
import { presentMounts, readerOf, serveOn } from "./holdover.ts";
import { discardStandIns } from "./owned.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";
import { prepareClaims } from "./preparers.ts";
import { readSecret } from "./secrets.ts";
import { triedSet } from "./trial.ts";

/** Serves the share on from its own pod or sidecar until the server's pod is known to work, and gives the reason. */
export async function holdForNamesake(
  context: Context,
  share: CustomObject,
  server: CustomObject,
): Promise<Fault | undefined> {
  const { caches, namespace } = context;
  const name = nameOf(share);
  const holder = controllerOf(caches.secrets.get(namespace, configSecretName(name)) ?? {});
  if (holder?.uid !== share.metadata?.uid) return undefined;
  if (serverRefOf(share) !== name) {
    await discardStandIns(context, name, server.metadata?.uid);
    return undefined;
  }
  const key = configKeyIn(await readSecret(context, configSecretName(name)));
  const reader = key ? readerOf(context, name, key) : undefined;
  const [moving, owner] = [parseShare(share), parseServer(server)];
  const serving = reader !== undefined && isRunning(reader);
  // A container that has crashed comes back, and so does an evicted pod as long as its StatefulSet stays.
  const comesBack = key === CONFIG_FILE ? presentMounts(context, name).length > 0 : reader && mayRun(reader);
  if (!(serving || comesBack) || isFault(moving)) return undefined;
  // A sidecar's host stays, and frees nothing.
  const fault = isFault(owner) ? owner : await whyNot(context, owner, moving, key === CONFIG_FILE ? reader : undefined);
  if (!fault) return undefined;
  await serveOn(context, name, [moving]);
  return serving ? servedOn(fault) : fault;
}

async function whyNot(
  context: Context,
  owner: SmbServer,
  share: SmbShare,
  replaced: V1Pod | undefined,
): Promise<Fault | undefined> {
  const { claim } = await reconcileClaim(context, share);
  if (isFault(claim)) return claim;
  const server = serverOf(owner, [share], context.settings);
  const mustBind = claim && claim.status?.phase !== "Bound";
  const [unbound] = (await prepareClaims(context, server, mustBind ? [claim] : [])).values();
  const set = unbound ?? (await triedSet(context, server, mountsFor([share]), replaced));
  return isFault(set) ? set : undefined;
}
