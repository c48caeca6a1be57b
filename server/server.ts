import type { AddressInfo } from "node:net";
import type { Logger } from "pino";
import type { ServerConfig } from "../crds/config.ts";
import { Core } from "./core/core.ts";
import { Smb1Connection } from "./smb1/connection.ts";
import { Connection } from "./smb2/connection.ts";
import { Metrics } from "./telemetry/metrics.ts";
import { listen } from "./transport/listener.ts";

export interface ServerOptions {
  config: ServerConfig;
  /** Absent for every address of the machine. */
  host: string | undefined;
  port: number;
  log: Logger;
}

export interface SmbServer {
  readonly address: AddressInfo;
  readonly core: Core;
  /** Takes effect for the clients that are connected, too. */
  reload(config: ServerConfig): Promise<void>;
  /** Answers the requests in flight, and saves the durable handles for the next process. */
  stop(): Promise<void>;
}

/** A share whose volume does not open is left out, and `core.shares.reports` says why. */
export async function startServer({ config, host, port, log }: ServerOptions): Promise<SmbServer> {
  // So that fileMode and directoryMode are what new files get.
  process.umask(0);
  const core = new Core(config, log, new Metrics());
  await core.lifecycle.configure(config);
  const listener = await listen(core, host, port, {
    smb1: (wire) => new Smb1Connection(core, wire),
    smb2: (wire) => new Connection(core, wire),
  }).catch(async (error: unknown) => {
    // The handles that were restored a moment ago have to be saved again.
    await core.lifecycle.stop();
    throw error;
  });
  return {
    address: listener.address,
    core,
    reload: (next) => core.lifecycle.configure(next),
    async stop() {
      core.durable.beginStop();
      await listener.stop();
      await core.lifecycle.stop();
    },
  };
}
