/** What a pod often has, and a desktop has not. Most need root. */
import { spawn } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { mountSlow } from "../test/support/mounts.ts";
import { freePort, projectRoot } from "../test/support/process.ts";
import { type Afterwards, confine } from "./cgroup.ts";
import type { Server } from "./kubesmb.ts";
import { listens, succeed, terminate } from "./programs.ts";
import { family } from "./usage.ts";

export interface Condition {
  title: string;
  /** How long the servers have been up when the client comes. At 0, ours has not warmed up. */
  upForSeconds?: number;
  /** What the server is given to share, in place of `folder`. */
  volume?(folder: string, afterwards: Afterwards): string;
  restrain?(server: Server, afterwards: Afterwards): void;
  /** Once, for both servers. */
  surround?(afterwards: Afterwards): void;
  /** The port that clients are given, in place of the server's. */
  port?(server: Server, scratch: string, afterwards: Afterwards): Promise<number>;
}

const ROUND_TRIP_MICROSECONDS = 500;

function limitToHalfACore(server: Server, afterwards: Afterwards): void {
  confine(family(server), { limit: 500 }, afterwards);
}

/** As on a node that is full, and whose other pods use all that they can get. */
function besideBusyNeighbours(request: number): Condition {
  const cores = availableParallelism();
  return {
    title: `request ${request}m on a busy node`,
    restrain: (server, afterwards) => confine(family(server), { request }, afterwards),
    surround(afterwards) {
      // Each ends with its input, and so with this process.
      const busy =
        "setInterval(() => { for (const end = Date.now() + 100; Date.now() < end; ); }); process.stdin.on('end', process.exit).resume()";
      const neighbours = Array.from({ length: cores }, () => spawn(process.execPath, ["--eval", busy]));
      afterwards(() => Promise.all(neighbours.map(terminate)));
      confine(
        neighbours.map(({ pid }) => pid as number),
        { request: cores * 1000 - request },
        afterwards,
      );
    },
  };
}

async function putAtADistance(server: Server, scratch: string, afterwards: Afterwards): Promise<number> {
  const [program, port] = [join(scratch, `distance-${server.port}`), await freePort()];
  await succeed("cc", ["-O2", join(projectRoot, "bench/distance.c"), "-o", program]);
  const relay = spawn(program, [port, server.port, ROUND_TRIP_MICROSECONDS].map(String), { stdio: "inherit" });
  afterwards(() => terminate(relay));
  if (!(await listens(relay, port))) throw new Error("the relay did not start");
  return port;
}

export const CONDITIONS = {
  local: { title: "local disk" },
  limited: { title: "half a core", restrain: limitToHalfACore },
  cold: { title: "half a core, no warm-up", restrain: limitToHalfACore, upForSeconds: 0 },
  rested: { title: "after 40 s of rest", upForSeconds: 40 },
  slow: { title: "0.5 ms a call", volume: mountSlow },
  distant: { title: "client 0.5 ms away", port: putAtADistance },
  "request-50m": besideBusyNeighbours(50),
  "request-250m": besideBusyNeighbours(250),
  "request-500m": besideBusyNeighbours(500),
} satisfies Record<string, Condition>;
