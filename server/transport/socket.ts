import { type OnReadOpts, Socket, type SocketConstructorOpts } from "node:net";
import { callNow } from "../native/job.ts";

const KEEP_ALIVE_IDLE_MS = 30_000;
/** How long a peer may leave data or keep-alive probes unanswered. */
const SILENCE_MS = 60_000;
const IPPROTO_TCP = 6;
const TCP_USER_TIMEOUT = 18;

interface WithHandle {
  _handle: { fd: number; bytesWritten: number; writeQueueSize: number } | null;
}

/** Node offers `onread` only to a socket's constructor, so an accepted socket's handle moves to a new one. */
export function adopt(accepted: Socket, onread: OnReadOpts): { socket: Socket; fd: number } {
  const donor = accepted as unknown as WithHandle;
  const handle = donor._handle;
  donor._handle = null;
  accepted.destroy();
  const socket = new Socket({ handle, onread, readable: true, writable: true } as SocketConstructorOpts);
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_IDLE_MS);
  const fd = handle?.fd ?? -1;
  callNow((job) => job.add("setSocketOption", fd, IPPROTO_TCP, TCP_USER_TIMEOUT, SILENCE_MS));
  return { socket, fd };
}

/** Of what was written to the socket's stream, how much the kernel has taken. Node tells only of whole writes. */
export function bytesSent(socket: Socket): number {
  const handle = (socket as unknown as WithHandle)._handle;
  return handle ? handle.bytesWritten - handle.writeQueueSize : 0;
}

/** An IPv4 client of a dual-stack socket is shown as IPv4. */
export function plainAddress(address: string | undefined): string {
  return address?.replace(/^::ffff:(?=\d+\.)/, "") ?? "";
}
