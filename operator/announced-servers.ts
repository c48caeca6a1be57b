/** Which of a cluster's servers are to be announced. It only reads, so that the announcer needs no other right. */
import type { Logger } from "pino";
import { type AnnouncedServer, hostNameOf, shareNameOf } from "../crds/index.ts";
import { Label, type Owner, workloadName } from "./build/names.ts";
import type { KubeClient } from "./kube/client.ts";
import { Informer } from "./kube/informer.ts";
import { type CustomObject, controllerOf, namespaceOf, olderFirst, resources } from "./kube/resources.ts";
import type { V1Service } from "./kube/types.ts";
import { parseServer, parseShare, serverRefOf } from "./reconcile/parse.ts";
import { isFault } from "./status/fault.ts";

/** A change often comes as several events. */
const SETTLE_MS = 100;

interface Watch {
  client: KubeClient;
  namespaces: string[];
  log: Logger;
  signal: AbortSignal;
}

/** Resolves once it has told of the first state, and goes on until the signal aborts. */
export async function watchAnnouncedServers(
  { client, namespaces, log, signal }: Watch,
  changed: (servers: AnnouncedServer[]) => void,
): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let warned = new Set<string>();
  const onError = (error: unknown): void => log.warn({ cause: String(error) }, "A watch met a fault");
  const onChange = (): void => void (timer ??= setTimeout(tell, SETTLE_MS).unref());
  const options = { namespaces, onChange, onError };
  const shares = new Informer(client, resources.shares, options);
  const servers = new Informer(client, resources.servers, options);
  const services = new Informer(client, resources.services, { ...options, labelSelector: Label.server });

  function describe(owner: Owner): AnnouncedServer | string | undefined {
    const spec = owner.kind === "SmbServer" ? owner.spec : owner.spec.server;
    if (!spec?.discovery) return undefined;
    const { name, namespace = "", uid } = owner.metadata;
    const service = services.get(namespace, workloadName(name));
    const place = service && (controllerOf(service)?.uid ?? uid) === uid ? placeOf(service) : undefined;
    if (!place) return "its Service has no address outside the cluster";
    const members = shares.list(namespace).filter((share) => serverRefOf(share) === name);
    const own = owner.kind === "SmbShare" ? [owner] : members.map(parseShare);
    const backupShares = own.flatMap((share) => (!isFault(share) && share.spec.timeMachine ? shareNameOf(share) : []));
    return { identity: `${namespace}/${name}`, name: spec.discovery.name, ...place, backupShares: backupShares.sort() };
  }

  function tell(): void {
    timer = undefined;
    const byName = new Map<string, AnnouncedServer>();
    const warnings = new Set<string>();
    const all: [CustomObject, ReturnType<typeof parseShare | typeof parseServer>][] = [
      ...servers.list().map((raw): (typeof all)[number] => [raw, parseServer(raw)]),
      ...shares.list().map((raw): (typeof all)[number] => [raw, parseShare(raw)]),
    ];
    for (const [raw, owner] of all.sort(([a], [b]) => olderFirst(a, b))) {
      const server = isFault(owner) ? undefined : describe(owner);
      if (isFault(owner) || server === undefined) continue;
      const holder = typeof server === "string" ? undefined : byName.get(hostNameOf(server).toLowerCase());
      if (typeof server !== "string" && !holder) byName.set(hostNameOf(server).toLowerCase(), server);
      else {
        const reason = typeof server === "string" ? server : `the older ${holder?.identity} has its name`;
        warnings.add(`${owner.kind} ${namespaceOf(raw)}/${owner.metadata.name} is not announced: ${reason}`);
      }
    }
    for (const warning of warnings) if (!warned.has(warning)) log.warn(warning);
    warned = warnings;
    if (!signal.aborted) changed([...byName.values()]);
  }

  await Promise.all([shares, servers, services].map((informer) => informer.start(signal)));
  tell();
}

/** A node port is open on the announcer's own node, unless only the pod's node answers on it. */
function placeOf({ spec, status }: V1Service): Pick<AnnouncedServer, "addresses" | "port"> | undefined {
  const { port, nodePort } = spec?.ports?.[0] ?? {};
  const addresses = [
    ...(status?.loadBalancer?.ingress ?? []).flatMap(({ ip }) => ip ?? []),
    ...(spec?.externalIPs ?? []),
  ];
  if (port && addresses.length > 0) return { addresses, port };
  return spec?.type === "NodePort" && nodePort && spec.externalTrafficPolicy !== "Local"
    ? { port: nodePort }
    : undefined;
}
