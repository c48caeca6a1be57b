/**
 * A share whose new place cannot serve it yet is served on from its former one. Its users and options still follow its
 * spec there, so that a password can be changed whatever else is wrong.
 */
import type { SmbServerSpec, SmbShare } from "../../crds/index.ts";
import { CONFIG_FILE, mountPath } from "../build/container.ts";
import { awaitedOn, configSecretName, podName, sharesOn, workloadName } from "../build/names.ts";
import { type Mount, mountsIn } from "../build/pod.ts";
import { sidecarConfigKey, sidecarIdOf } from "../build/sidecar.ts";
import { type CustomObject, controllerOf, isTerminating, nameOf } from "../kube/resources.ts";
import type { V1Pod } from "../kube/types.ts";
import { isFault } from "../status/fault.ts";
import { containerOf, isRunning } from "../status/pod.ts";
import { configKeyIn, failoverIn, type Place, placesIn, writeConfig } from "./config.ts";
import type { Context } from "./context.ts";
import { deliver } from "./delivery.ts";
import { parseShare, serverNameOf, serverRefOf } from "./parse.ts";
import { readSecret } from "./secrets.ts";

/** The pod that reads this key of the server's config Secret. */
export function readerOf({ caches, namespace }: Context, server: string, key: string | undefined): V1Pod | undefined {
  if (key === CONFIG_FILE) return caches.pods.get(namespace, podName(server));
  return caches.podsOf(namespace, server, "sidecar").find((pod) => sidecarConfigKey(sidecarIdOf(pod) ?? "") === key);
}

/** The claims that the server's StatefulSet mounts now, and that a new pod could mount again. */
export function presentMounts({ caches, namespace }: Context, server: string): Mount[] {
  const template = caches.statefulSets.get(namespace, workloadName(server))?.spec?.template ?? {};
  return mountsIn(template).filter(({ claimName }) => {
    const claim = caches.claims.get(namespace, claimName);
    return claim && !isTerminating(claim);
  });
}

/** The shares in this server's config that now name another, which is not yet ready to take them. */
export function leaversOf({ caches, namespace }: Context, server: string): SmbShare[] {
  const secret = caches.secrets.get(namespace, configSecretName(server));
  const home = controllerOf(secret ?? {})?.kind === "SmbServer" ? server : undefined;
  const isAwaited = (share: CustomObject): boolean =>
    // An SmbServer with the share's own name cannot even start until the share has given up its objects.
    serverRefOf(share) === server
      ? caches.servers.get(namespace, server) !== undefined
      : awaitedOn(caches.secrets.get(namespace, configSecretName(serverNameOf(share))) ?? {}).includes(nameOf(share));
  return sharesOn(secret ?? {})
    .flatMap((name) => caches.shares.get(namespace, name) ?? [])
    .filter((share) => !isTerminating(share) && serverRefOf(share) !== home && !isAwaited(share))
    .map(parseShare)
    .filter((share): share is SmbShare => !isFault(share));
}

/** Brings a server's config up to date, and leaves its pod, its Service and its shares' places as they are. */
export async function serveOn(context: Context, name: string, shares: SmbShare[], spec?: SmbServerSpec): Promise<void> {
  const { namespace } = context;
  const live = await readSecret(context, configSecretName(name));
  const [key, former, controller] = [configKeyIn(live), placesIn(live), controllerOf(live ?? {})];
  if (!key || former.size === 0 || !controller) return;
  const pod = readerOf(context, name, key);
  const mounts = containerOf(pod ?? {})?.volumeMounts ?? [];
  const places = new Map<SmbShare, Place>();
  const asServed = shares.map((share) => {
    const place = former.get(share.metadata.name);
    const onlyReads = place && mounts.some((it) => it.readOnly && it.mountPath === mountPath(place.volume));
    const served = onlyReads ? { ...share, spec: { ...share.spec, readOnly: true } } : share;
    if (place) places.set(served, place);
    return served;
  });
  const { apiVersion, kind, uid } = controller;
  const owner = { apiVersion, kind, metadata: { name, namespace, uid } };
  const config = await writeConfig(
    context,
    { owner, name, namespace, shares: asServed, spec },
    { live, key, places, failover: failoverIn(live) },
  );
  if (pod && isRunning(pod) && !isFault(config)) await deliver(context, pod, config);
}
