/** An SmbServer with a share's own name needs that share's objects, so the share's pod has to go before it can start. */
import { configSecretName, podName } from "../build/names.ts";
import { mountsFor } from "../build/pod.ts";
import { serverOf } from "../build/server.ts";
import { type CustomObject, controllerOf, nameOf } from "../kube/resources.ts";
import { type Fault, isFault, servedOn } from "../status/fault.ts";
import { isRunning } from "../status/pod.ts";
import { firstAdmitted } from "./admission.ts";
import type { Context } from "./context.ts";
import { serveOn } from "./holdover.ts";
import { parseServer, parseShare, serverRefOf } from "./parse.ts";

/** Serves the share on from its own pod if the server's would be refused, and gives the reason. */
export async function holdForNamesake(
  context: Context,
  share: CustomObject,
  server: CustomObject,
): Promise<Fault | undefined> {
  const { caches, namespace, settings } = context;
  const name = nameOf(share);
  const pod = caches.pods.get(namespace, podName(name));
  const holder = controllerOf(caches.secrets.get(namespace, configSecretName(name)) ?? {});
  if (serverRefOf(share) !== name || holder?.uid !== share.metadata?.uid || !pod || !isRunning(pod)) return undefined;
  const [moving, owner] = [parseShare(share), parseServer(server)];
  if (isFault(moving)) return undefined;
  const admitted = isFault(owner)
    ? owner
    : await firstAdmitted(context, serverOf(owner, [moving], settings), mountsFor([moving]), { replaced: pod });
  if (!isFault(admitted)) return undefined;
  await serveOn(context, name, [moving]);
  return servedOn(admitted);
}
