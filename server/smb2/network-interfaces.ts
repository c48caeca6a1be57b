import { isIPv4, isIPv6 } from "node:net";
import type { ProtocolConfig } from "../../crds/config.ts";
import { type Output, whole } from "../fscc/output.ts";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import type { Request } from "./command.ts";

const ENTRY_SIZE = 152;
const Family = { IPV4: 0x02, IPV6: 0x17 } as const;
const INTERFACE_INDEX = 1;
/** The real speed is unknown in a pod. Clients only use it to rank several interfaces. */
const LINK_SPEED = 1e9;

/**
 * Where a client may open more channels, if anywhere.
 *
 * Behind a Service our own address is the pod's: out of most clients' reach, and another pod's after a restart. And
 * macOS unmounts after a reconnect unless the list holds the address that it dialled. We know that address only if the
 * client names it, and that it leads to this process alone only if it is our own.
 */
export function channelAddressFor(
  mode: ProtocolConfig["multichannel"],
  dialledHost: string,
  localAddress: string,
): string | undefined {
  if (mode === "Never") return undefined;
  const dialled = addressIn(dialledHost);
  if (mode === "Always") return dialled ?? localAddress;
  return dialled === addressIn(localAddress) ? dialled : undefined;
}

/** In one spelling for each address. Undefined for a name. */
function addressIn(host: string): string | undefined {
  const literal = host.replace(/^\[|\]$|%.*/g, "");
  if (isIPv4(literal)) return literal;
  return isIPv6(literal) ? new URL(`smb://[${literal}]`).hostname.slice(1, -1) : undefined;
}

/** FSCTL_QUERY_NETWORK_INTERFACE_INFO (MS-SMB2 2.2.32.5), which tells a client where to open more channels. */
export function queryNetworkInterfaces({ connection, core }: Request, _: Buffer, maxOutput: number): Output {
  const { dialledHost, terms, wire } = connection;
  const address =
    channelAddressFor(core.settings.config.protocol.multichannel, dialledHost, wire.localAddress) ??
    terms.channelAddress;
  if (!address) throw new SmbError(Status.NOT_SUPPORTED);
  if (maxOutput < ENTRY_SIZE) throw new SmbError(Status.BUFFER_TOO_SMALL);
  const entry = new Writer(ENTRY_SIZE).u32(0).u32(INTERFACE_INDEX).u32(0).u32(0).u64(LINK_SPEED);
  if (isIPv4(address)) entry.u16(Family.IPV4).u16(0).bytes(ipv4Bytes(address));
  else entry.u16(Family.IPV6).u16(0).u32(0).bytes(ipv6Bytes(address));
  return whole(entry.zeros(ENTRY_SIZE - entry.length).finish());
}

function ipv4Bytes(address: string): Buffer {
  return Buffer.from(address.split(".").map(Number));
}

function ipv6Bytes(address: string): Buffer {
  const [head = "", tail = ""] = address
    .split("::")
    .map((half) => half.replace(/([^:]+):?/g, (_, group: string) => group.padStart(4, "0")));
  return Buffer.from(head.padEnd(32 - tail.length, "0") + tail, "hex");
}
