/**
 * The break of a folder's lease waits for the end of the loop's turn, or for its connection's next reply. A client that
 * has changed a folder itself so drops its listing before the change returns.
 */
import type { Wire } from "../transport/protocol.ts";

const held = new Map<Wire, Buffer[]>();
/** By the key of a lease that its client does not know of yet: what is to follow the reply that grants it. */
const ungranted = new Map<string, [Wire, Buffer][]>();

/** A client would ignore the break of a lease that it has not heard of. Gives what to call once the grant is sent. */
export function beginGrant(leaseKey: string): () => void {
  const waiting = ungranted.get(leaseKey) ?? [];
  ungranted.set(leaseKey, waiting);
  return () => {
    if (ungranted.get(leaseKey) === waiting) ungranted.delete(leaseKey);
    for (const [wire, frame] of waiting.splice(0)) holdNotice(wire, leaseKey, frame);
  };
}

export function holdNotice(wire: Wire, leaseKey: string, frame: Buffer): void {
  if (ungranted.get(leaseKey)?.push([wire, frame])) return;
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
