/**
 * The break of a folder's lease waits for the end of the loop's turn, or for its connection's next reply. A client that
 * has changed a folder itself so drops its listing before the change returns.
 */
import type { Wire } from "../transport/protocol.ts";

const held = new Map<Wire, Buffer[]>();

export function holdNotice(wire: Wire, frame: Buffer): void {
  if (held.size === 0) setImmediate(() => [...held.keys()].forEach(sendHeldNotices));
  const frames = held.get(wire);
  if (frames) frames.push(frame);
  else held.set(wire, [frame]);
}

export function sendHeldNotices(wire: Wire): void {
  const frames = held.size === 0 ? undefined : held.get(wire);
  if (!frames) return;
  held.delete(wire);
  if (!wire.closed) for (const frame of frames) wire.send(frame);
}
