import { once } from "node:events";
import type { AddressInfo } from "node:net";
import type { Logger } from "pino";
import type { ServerConfig } from "../crds/config.ts";
import { LONGEST_ANNOUNCED_NAME } from "../crds/discovery.ts";
import { Discovery } from "../server/discovery/discovery.ts";
import { currentLinks, isWildcard, type Link, linksAmong, linksOf } from "../server/discovery/links.ts";
import { UsageError } from "./errors.ts";

function checkAny(links: Link[], wanted: string): void {
  if (links.length > 0) return;
  const known = currentLinks().map(({ name, address }) => `${name} (${address})`);
  throw new UsageError(
    `there is no interface with an IPv4 address ${wanted}; this machine has ${known.join(", ") || "none"}`,
  );
}

/** `kubesmb announce`: all of a cluster's servers, until `signal` aborts. */
export async function announceCluster(
  interfaces: string[],
  namespaces: string[],
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  checkAny(linksAmong(interfaces), `among ${interfaces.join(", ")}`);
  const [{ watchAnnouncedServers }, { KubeClient }, { findCluster }] = await Promise.all([
    import("../operator/announced-servers.ts"),
    import("../operator/kube/client.ts"),
    import("../operator/kube/kubeconfig.ts"),
  ]);
  const client = new KubeClient(findCluster().config);
  const discovery = new Discovery(() => linksAmong(interfaces), log);
  try {
    await watchAnnouncedServers({ client, namespaces, log, signal }, (servers) => discovery.announce(servers));
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    await discovery.close();
    client.close();
  }
}

export interface OwnAnnouncement {
  update(config: ServerConfig): void;
  close(): Promise<void>;
}

/** `kubesmb serve --announce`: this server alone, where it listens. */
export function announceSelf(
  { address, port }: AddressInfo,
  interfaces: string[] | undefined,
  log: Logger,
): OwnAnnouncement {
  const links = (): Link[] => (interfaces ? linksAmong(interfaces, linksOf(address)) : linksOf(address));
  checkAny(
    links(),
    `to announce on${interfaces ? `, among ${interfaces.join(", ")} and` : ","} where the server listens`,
  );
  if (links().every(({ isLoopback }) => isLoopback)) {
    log.warn("only this machine will find the server: to reach the network, add --listen :445");
  }
  const discovery = new Discovery(links, log);
  return {
    update({ identity, name, discovery: wanted, shares }) {
      const backupShares = shares.filter((share) => share.timeMachine).map((share) => share.name);
      const addresses = isWildcard(address) ? undefined : [address];
      discovery.announce([
        { identity, name: wanted?.name ?? name.slice(0, LONGEST_ANNOUNCED_NAME), addresses, port, backupShares },
      ]);
    },
    close: () => discovery.close(),
  };
}
