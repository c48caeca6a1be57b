import type { AddressInfo } from "node:net";
import type { Logger } from "pino";
import type { ServerConfig } from "../crds/config.ts";
import { Core } from "./core/core.ts";
import { Smb1Connection } from "./smb1/connection.ts";
import { Connection } from "./smb2/connection.ts";
import { Metrics } from "./telemetry/metrics.ts";
import { type Listener, listen } from "./transport/listener.ts";
import type { Protocols } from "./transport/protocol.ts";

export interface ServerOptions {
  config: ServerConfig;
  /** Absent for every address of the machine. */
  host: string | undefined;
  port: number;
  /** A Unix socket to listen on, in place of `host` and `port`. */
  socketPath?: string;
  log: Logger;
  /** Keeps callers waiting until the listener is told to admit them. */
  held?: boolean;
  /** Whether the storage still holds the locks of a server that has been replaced. */
  formerLocksLinger?: () => boolean;
}

export interface SmbServer {
  readonly address: AddressInfo;
  readonly core: Core;
  readonly listener: Pick<Listener, "admit" | "sever">;
  /** Takes effect for the clients that are connected, too. */
  reload(config: ServerConfig): Promise<void>;
  /** Answers the requests in flight, and saves the durable handles for the next process. */
  stop(): Promise<void>;
}

/** A share whose volume does not open is left out, and `core.shares.reports` says why. */
export async function startServer(options: ServerOptions): Promise<SmbServer> {
  const config = uniform(options.config);
  const { host, port, socketPath, log, held, formerLocksLinger } = options;
  // So that fileMode and directoryMode are what new files get.
  process.umask(0);
  const core = new Core(config, log, new Metrics(), formerLocksLinger);
  await core.lifecycle.configure(config);
  const protocols: Protocols = {
    smb1: (wire) => new Smb1Connection(core, wire),
    smb2: (wire) => new Connection(core, wire),
  };
  const listener = await listen(core, host, port, protocols, { held, socketPath }).catch(async (error: unknown) => {
    // The handles that were restored a moment ago have to be saved again.
    await core.lifecycle.stop();
    throw error;
  });
  return {
    address: listener.address,
    core,
    listener,
    reload: (next) => core.lifecycle.configure(uniform(next)),
    async stop() {
      core.durable.beginStop();
      await listener.stop();
      await core.lifecycle.stop();
    },
  };
}

/** Gives configs from any source the same shapes, so that V8 keeps the code that it has optimised for an earlier one. */
function uniform(config: ServerConfig): ServerConfig {
  return JSON.parse(JSON.stringify(config)) as ServerConfig;
}
