/** An SmbServer with a share's own name needs that share's objects, so the share's pod has to go before it can start. */
import type { SmbServer, SmbShare } from "../../crds/index.ts";
import { CONFIG_FILE } from "../build/container.ts";
import { configSecretName } from "../build/names.ts";
import { mountsFor } from "../build/pod.ts";
import { serverOf } from "../build/server.ts";
import { type CustomObject, controllerOf, nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { type Fault, isFault, servedOn } from "../status/fault.ts";
import { isRunning } from "../status/pod.ts";
import { reconcileClaim } from "./claims.ts";
import { configKeyIn } from "./config.ts";
import type { Context } from "./context.ts";
import { readerOf, serveOn } from "./holdover.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";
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
  if (serverRefOf(share) !== name || holder?.uid !== share.metadata?.uid) return undefined;
  const key = configKeyIn(await readSecret(context, configSecretName(name)));
  const reader = key ? readerOf(context, name, key) : undefined;
  const [moving, owner] = [parseShare(share), parseServer(server)];
  if (!reader || !isRunning(reader) || isFault(moving)) return undefined;
  // A sidecar's host stays, and frees nothing.
  const fault = isFault(owner) ? owner : await whyNot(context, owner, moving, key === CONFIG_FILE ? reader : undefined);
  if (!fault) return undefined;
  await serveOn(context, name, [moving]);
  return servedOn(fault);
}

async function whyNot(
  context: Context,
  owner: SmbServer,
  share: SmbShare,
  replaced: V1Pod | undefined,
): Promise<Fault | undefined> {
  const { claim } = await reconcileClaim(context, share);
  if (isFault(claim)) return claim;
  const set = await triedSet(context, serverOf(owner, [share], context.settings), mountsFor([share]), replaced);
  return isFault(set) ? set : undefined;
}
