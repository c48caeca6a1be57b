import { BlockList, isIPv4 } from "node:net";
import { networkInterfaces } from "node:os";

/** A network interface with an IPv4 address. */
export interface Link {
  name: string;
  address: string;
  /** Its networks, each as ADDRESS/LENGTH. */
  networks: string[];
  isLoopback: boolean;
  /** All that it has, of both families. */
  addresses: string[];
}

export function currentLinks(): Link[] {
  return Object.entries(networkInterfaces()).flatMap(([name, all = []]) => {
    const own = all.filter(({ family }) => family === "IPv4");
    const networks = own.flatMap(({ cidr }) => cidr ?? []);
    const addresses = all.map(({ address }) => address);
    return own[0] ? [{ name, address: own[0].address, networks, isLoopback: own[0].internal, addresses }] : [];
  });
}

/** `wanted` has names of interfaces, and networks such as 192.168.1.0/24. */
export function linksAmong(wanted: string[], links = currentLinks()): Link[] {
  return links.filter(({ name, address }) => wanted.includes(name) || wanted.some((it) => isIn(it, address)));
}

/** The links on which a server that listens on `address` is reached. */
export function linksOf(address: string): Link[] {
  const links = currentLinks();
  if (isWildcard(address)) return links.filter(({ isLoopback }) => !isLoopback);
  return links.filter((link) => link.addresses.includes(address) || (link.isLoopback && isOnLink(link, address)));
}

export function isWildcard(address: string): boolean {
  return address === "0.0.0.0" || address === "::";
}

/**
 * A socket gets what any interface has received, and Node does not tell which. So the sender's address decides. This
 * also keeps a forged sender on a far network from drawing an answer.
 */
export function isOnLink({ networks }: Link, address: string): boolean {
  return networks.some((network) => isIn(network, address));
}

function isIn(network: string, address: string): boolean {
  const [, first = "", length] = /^(.*)\/([12]?\d|3[012])$/.exec(network) ?? [];
  if (!isIPv4(first) || !isIPv4(address)) return false;
  const list = new BlockList();
  list.addSubnet(first, Number(length));
  return list.check(address);
}
