import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { performance } from "node:perf_hooks";
import { Budget, type BudgetLimits, DEFAULT_BUDGET } from "./budget.ts";
import { BufferPool } from "./buffer-pool.ts";
import { type Hub, Link, type TransportParts } from "./link.ts";
import type { Protocols } from "./protocol.ts";
import { WaitingRoom } from "./waiting-room.ts";

export interface Listener {
  readonly address: AddressInfo;
  /** Begins to serve, if it was `held`. */
  admit(): void;
  /** Hangs up on every client, for a process that is about to be killed. */
  sever(): void;
  /** Stops accepting, answers the requests in flight, and closes every connection. */
  stop(): Promise<void>;
}

export interface TransportLimits {
  loginMs: number;
  /** How often connections are looked at. One that stalls for this long loses the memory that others wait for. */
  sweepMs: number;
  /** How long a stop waits for requests in flight. */
  drainMs: number;
  budget: BudgetLimits;
}

const DEFAULT_LIMITS: TransportLimits = { loginMs: 60_000, sweepMs: 5_000, drainMs: 10_000, budget: DEFAULT_BUDGET };
const BACKLOG = 1024;

/** With no `host`, it takes IPv4 and IPv6 clients, or only IPv4 where the machine has no IPv6. */
export async function listen(
  parts: TransportParts,
  host: string | undefined,
  port: number,
  protocols: Protocols,
  { held = false, socketPath, ...overrides }: Partial<TransportLimits> & { held?: boolean; socketPath?: string } = {},
): Promise<Listener> {
  const limits = { ...DEFAULT_LIMITS, ...overrides };
  const links = new Set<Link>();
  const hub: Hub = {
    parts,
    protocols,
    pool: new BufferPool(),
    requests: new Budget(limits.budget),
    replies: new Budget(limits.budget),
    closed: (link) => links.delete(link),
  };

  let waitingRoom = held ? new WaitingRoom() : undefined;
  const accept = (socket: Socket): void => {
    if (waitingRoom) waitingRoom.add(socket, parts.settings.config.limits.maxConnections);
    else if (makeRoom(parts, links)) links.add(new Link(hub, socket));
    else socket.destroy();
  };
  const server = createServer({ pauseOnConnect: true }, accept);
  const place = socketPath ? { path: socketPath } : { host: host || undefined, port };
  await once(server.listen({ ...place, backlog: BACKLOG }), "listening");
  server.on("error", (error) => parts.log.warn(`could not accept a connection: ${error.message}`));
  const sweeper = setInterval(() => sweep(hub, links, limits.loginMs), limits.sweepMs).unref();

  return {
    address: server.address() as AddressInfo,
    admit() {
      const waiting = waitingRoom?.empty() ?? [];
      waitingRoom = undefined;
      waiting.forEach(accept);
    },
    sever() {
      server.close();
      for (const link of links) link.sever();
    },
    async stop() {
      server.close();
      for (const socket of waitingRoom?.empty() ?? []) socket.destroy();
      clearInterval(sweeper);
      const deadline = setTimeout(() => {
        for (const link of links) link.drop("the server could not wait for its requests");
      }, limits.drainMs);
      for (const link of links) link.stop();
      await Promise.all([...links].map((link) => link.ended));
      clearTimeout(deadline);
    },
  };
}

/** At the limit, the oldest connection that has not logged in gives way, so that idle ones cannot keep users out. */
function makeRoom(parts: TransportParts, links: Set<Link>): boolean {
  if (links.size < parts.settings.config.limits.maxConnections) return true;
  parts.metrics.refusal("maxConnections");
  for (const link of links) {
    if (link.hasLoggedIn) continue;
    link.drop("limits.maxConnections is reached");
    return links.delete(link);
  }
  parts.log.warn("refused a connection: limits.maxConnections is reached");
  return false;
}

function sweep({ parts, requests, replies }: Hub, links: Set<Link>, loginMs: number): void {
  const exhausted = requests.exhausted || replies.exhausted;
  for (const link of links) {
    if (link.isStalled() && exhausted) {
      parts.metrics.refusal("bufferedBytes");
      parts.log.warn({ client: link.address }, "dropped a stalled client, since others wait for its memory");
      link.drop("it stalled");
    } else if (!link.hasLoggedIn && performance.now() - link.openedAt > loginMs) {
      parts.metrics.refusal("loginTime");
      link.drop("it did not log in in time");
    }
  }
}
