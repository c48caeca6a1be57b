import { isIPv4 } from "node:net";
import { SmbError, Status } from "../wire/status.ts";
import { Writer } from "../wire/writer.ts";
import type { Request } from "./command.ts";

const ENTRY_SIZE = 152;
const Family = { IPV4: 0x02, IPV6: 0x17 } as const;
const INTERFACE_INDEX = 1;
/** The real speed is unknown in a pod. Clients only use it to rank several interfaces. */
const LINK_SPEED = 1e9;

/**
 * FSCTL_QUERY_NETWORK_INTERFACE_INFO (MS-SMB2 2.2.32.5), which tells a client where to open more channels.
 * Behind a Service our own address is the pod's: out of most clients' reach, and another pod's after a restart.
 * So a client is told only an address that it has dialled itself, and otherwise keeps to the channel that it has.
 */
export function queryNetworkInterfaces({ connection }: Request, maxOutput: number): Buffer {
  const { localAddress } = connection.wire;
  if (connection.dialledHost.replace(/^\[|\]$/g, "").toLowerCase() !== localAddress) {
    throw new SmbError(Status.NOT_SUPPORTED);
  }
  if (maxOutput < ENTRY_SIZE) throw new SmbError(Status.BUFFER_TOO_SMALL);
  const entry = new Writer(ENTRY_SIZE).u32(0).u32(INTERFACE_INDEX).u32(0).u32(0).u64(LINK_SPEED);
  if (isIPv4(localAddress)) entry.u16(Family.IPV4).u16(0).bytes(ipv4Bytes(localAddress));
  else entry.u16(Family.IPV6).u16(0).u32(0).bytes(ipv6Bytes(localAddress));
  return entry.zeros(ENTRY_SIZE - entry.length).finish();
}

function ipv4Bytes(address: string): Buffer {
  return Buffer.from(address.split(".").map(Number));
}

function ipv6Bytes(address: string): Buffer {
  const [head = "", tail = ""] = address
    .replace(/%.*/, "")
    .split("::")
    .map((half) => half.replace(/([^:]+):?/g, (_, group: string) => group.padStart(4, "0")));
  return Buffer.from(head.padEnd(32 - tail.length, "0") + tail, "hex");
}
