import { NEWER_FIELDS } from "../../crds/newer-fields.ts";
import type { SmbServer } from "../../server/server.ts";
import { version } from "../../server/telemetry/version.ts";
import type { WarmUp } from "../../server/warm-up/warm-up.ts";
import { type Address, formatAddress } from "../address.ts";
import { causeOf } from "../errors.ts";
import { hasLostTerminal } from "../terminal.ts";
import { configSource } from "./config-source.ts";
import { connectHint } from "./connect-hint.ts";
import type { FolderOptions } from "./folder-source.ts";
import { createHeldLog } from "./held-log.ts";
import { localIdentity } from "./local-identity.ts";
import { checkPlatform } from "./platform.ts";
import { Reloader } from "./reloader.ts";
import type { ConfigSource, Loaded } from "./source.ts";

export interface ServeOptions extends FolderOptions {
  dir?: string;
  filename?: string[];
  volume?: Map<string, string>;
  config?: string;
  podUid?: string;
  listen: Address;
  metricsListen?: Address;
  announce?: boolean;
  interface?: string[];
  warmUp?: boolean;
}

/** Serves until `signal` aborts. */
export async function serve(options: ServeOptions, signal: AbortSignal): Promise<void> {
  checkPlatform();
  const { log, release, tell } = createHeldLog();
  const source = await sourceFor(options);
  if (!source.needsEveryVolume) release();
  const reloader = new Reloader(source, log);
  // SIGHUP asks for a reload. From a closed terminal it must not leave a server behind that nobody sees.
  process.on("SIGHUP", () => (hasLostTerminal() ? process.kill(process.pid, "SIGTERM") : reloader.wake()));
  const first = await reloader.first(signal);
  if (!first) return;

  const [{ startServer }, { startControlSocket }] = await Promise.all([
    import("../../server/server.ts"),
    import("../../server/admin/control-socket.ts"),
  ]);
  log.level = first.config.log.level;
  const { server, member } = await listenOn("--listen", options.listen, async (at) => {
    const given = { ...at, config: first.config, log };
    if (!options.podUid) return { server: await startServer(given), member: undefined };
    const started = await (await import("../../server/failover/member.ts")).Member.start(options.podUid, given);
    return { server: started.server, member: started };
  });
  const { core } = server;
  const closers: { close(): Promise<void> }[] = [];
  let warmUp: WarmUp | undefined;
  process.on("unhandledRejection", (error) => core.reporter.report("background work", error));

  const announce = ({ config, warnings = [], newLogins = [] }: Loaded): void => {
    log.level = config.log.level;
    for (const warning of warnings) log.warn(warning);
    for (const login of newLogins) tell(connectHint(login, server.address));
  };

  try {
    const unwritable = source.needsEveryVolume ? await checkVolumes(server) : [];
    const report = async () => ({
      ...reloader.state,
      fields: NEWER_FIELDS,
      ...(member ? await member.report() : { shares: await core.shares.reports() }),
      domain: core.membership.domain?.report(),
    });
    const http =
      options.metricsListen &&
      (await listenOn("--metrics-listen", options.metricsListen, async (at) => {
        // Only now, so that prom-client keeps no client from connecting, and takes no memory without a metrics port.
        const { startHttp } = await import("../../server/admin/http.ts");
        return startHttp({ ...at, core, ready: () => !signal.aborted, report });
      }));
    closers.push(...(http ? [http] : []), await startControlSocket(core));
    const own = options.announce
      ? (await import("../announce.ts")).announceSelf(server.address, options.interface, log)
      : undefined;
    if (own) closers.push(own);
    const [smb, metrics] = [server, http].map(
      (it) => it && formatAddress({ host: it.address.address, port: it.address.port }),
    );
    release();
    // At any log level, since this is how to learn a port that the system chose.
    log.level = "info";
    log.info({ version, smb, metrics, shares: first.config.shares.map(({ name }) => name) }, "listening");
    announce({ ...first, warnings: [...(first.warnings ?? []), ...unwritable] });

    own?.update(first.config);
    (await import("./heap.ts")).trimHeapWhenIdle(log);
    if (options.warmUp) warmUp = new (await import("../../server/warm-up/warm-up.ts")).WarmUp(core);
    await reloader.follow(
      async (loaded) => {
        await (member ?? server).reload(loaded.config);
        announce(loaded);
        own?.update(loaded.config);
      },
      member ? AbortSignal.any([signal, member.replaced]) : signal,
    );
    log.info("stopping");
  } finally {
    await Promise.all([warmUp?.close(), (member ?? server).stop()]);
    await Promise.all(closers.map((it) => it.close()));
  }
}

/** A pod's config needs neither the manifests' schemas nor YAML, so only the other sources load them. */
async function sourceFor(options: ServeOptions): Promise<ConfigSource> {
  const { config, filename, dir = "", volume = new Map<string, string>() } = options;
  if (config !== undefined) return configSource(config);
  const server = localIdentity(options.listen.port);
  if (filename) return new (await import("./manifest-source.ts")).ManifestSource(filename, volume, server);
  return (await import("./folder-source.ts")).folderSource(dir, options, server);
}

/** Throws for a folder that did not open. One that can be read but not written is served, with a warning. */
async function checkVolumes({ core }: SmbServer): Promise<string[]> {
  const reports = await core.shares.reports();
  const closed = reports.find(({ name }) => !core.shares.get(name));
  if (closed) throw new Error(closed.problem?.message);
  return reports.flatMap(({ problem }) => problem?.message ?? []);
}

async function listenOn<T>(flag: string, address: Address, start: (address: Address) => Promise<T>): Promise<T> {
  try {
    return await start(address);
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    if (syscall !== "listen" && syscall !== "getaddrinfo") throw error;
    const cure =
      code === "EACCES" ? "a port above 1023" : code === "EADDRINUSE" ? "another port" : "an address of this machine";
    throw new Error(`cannot listen on ${formatAddress(address)}: ${causeOf(error)}; choose ${cure} with ${flag}`);
  }
}
