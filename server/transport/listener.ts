import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { performance } from "node:perf_hooks";
import type { Core } from "../core/core.ts";
import { Budget, type BudgetLimits, DEFAULT_BUDGET } from "./budget.ts";
import { BufferPool } from "./buffer-pool.ts";
import { type Hub, Link } from "./link.ts";
import { MemoryTrimmer } from "./memory-trimmer.ts";
import type { Protocols } from "./protocol.ts";

export interface Listener {
  readonly address: AddressInfo;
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
  core: Core,
  host: string | undefined,
  port: number,
  protocols: Protocols,
  overrides: Partial<TransportLimits> = {},
): Promise<Listener> {
  const limits = { ...DEFAULT_LIMITS, ...overrides };
  const links = new Set<Link>();
  const hub: Hub = {
    core,
    protocols,
    pool: new BufferPool(),
    requests: new Budget(limits.budget),
    replies: new Budget(limits.budget),
    closed: (link) => links.delete(link),
  };

  const server = createServer({ pauseOnConnect: true }, (socket: Socket) => {
    if (makeRoom(core, links)) links.add(new Link(hub, socket));
    else socket.destroy();
  });
  await once(server.listen({ host: host || undefined, port, backlog: BACKLOG }), "listening");
  server.on("error", (error) => core.log.warn(`could not accept a connection: ${error.message}`));
  const trimmer = new MemoryTrimmer();
  const sweeper = setInterval(() => {
    sweep(hub, links, limits.loginMs);
    trimmer.look(links.size);
  }, limits.sweepMs).unref();

  return {
    address: server.address() as AddressInfo,
    async stop() {
      server.close();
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
function makeRoom(core: Core, links: Set<Link>): boolean {
  if (links.size < core.config.limits.maxConnections) return true;
  core.metrics.refusal("maxConnections");
  for (const link of links) {
    if (link.hasLoggedIn) continue;
    link.drop("limits.maxConnections is reached");
    return links.delete(link);
  }
  core.log.warn("refused a connection: limits.maxConnections is reached");
  return false;
}

function sweep({ core, requests, replies }: Hub, links: Set<Link>, loginMs: number): void {
  const exhausted = requests.exhausted || replies.exhausted;
  for (const link of links) {
    if (link.isStalled() && exhausted) {
      core.metrics.refusal("bufferedBytes");
      core.log.warn({ client: link.address }, "dropped a stalled client, since others wait for its memory");
      link.drop("it stalled");
    } else if (!link.hasLoggedIn && performance.now() - link.openedAt > loginMs) {
      core.metrics.refusal("loginTime");
      link.drop("it did not log in in time");
    }
  }
}
