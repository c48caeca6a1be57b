/**
 * V8 optimises a function only once it has run some hundreds of times, and until then a request takes twice the CPU. So
 * while no client needs it, a new process serves a client of its own, from a server of its own. None of that shows in
 * a share, on a port, in the log, or in the metrics of requests.
 */
import { randomBytes } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ServerConfig, ShareConfig, UserConfig } from "../../crds/config.ts";
import { AES_CMAC, AES_GMAC, type SigningAlgorithm } from "../auth/signer.ts";
import type { Core } from "../core/core.ts";
import { startServer } from "../server.ts";
import { doChores, LARGE_FOLDER } from "./chores.ts";
import { Client } from "./client.ts";
import { withFolder } from "./folder.ts";

/** Each has a new server, or V8 would take one server's objects for constants. */
const PASSES = [
  { rounds: 16, signing: AES_CMAC },
  { rounds: 16, signing: AES_GMAC },
  { rounds: 600, signing: AES_GMAC },
];
/** For how long the real server must have had no request. */
const QUIET_MS = 250;
/** A server whose clients leave it no pause for this long has been warmed by them. */
const LONGEST_MS = 60_000;
/** It takes about 45 MB for a few seconds. */
const LEAST_MEMORY_LIMIT_MIB = 192;
const SHARE = "warm-up";

export class WarmUp {
  readonly #user: UserConfig = { name: "warm-up", ntHash: randomBytes(16).toString("hex") };
  readonly #stopping = new AbortController();
  /** How many requests the real server had answered at the last look. */
  #answered = 0;
  readonly #ended: Promise<void>;

  constructor(private readonly real: Core) {
    this.#ended = this.#run().then(
      () => real.log.debug("the warm-up has ended"),
      (error: Error) => real.log.info(`no warm-up, so the first requests are slower: ${error.message}`),
    );
  }

  async close(): Promise<void> {
    this.#stopping.abort();
    await this.#ended;
  }

  async #run(): Promise<void> {
    if ((process.constrainedMemory() || Number.POSITIVE_INFINITY) < LEAST_MEMORY_LIMIT_MIB * 2 ** 20)
      throw new Error(`it needs a memory limit of ${LEAST_MEMORY_LIMIT_MIB}Mi or more`);
    setTimeout(() => this.#stopping.abort(), LONGEST_MS).unref();
    const roots = [...this.real.shares].map(({ volume }) => volume.rootPath);
    await withFolder(roots, 2 * LONGEST_MS, async (folder) => {
      for (const [index, { rounds, signing }] of PASSES.entries()) {
        if (await this.#mayGoOn()) await this.#pass(join(folder, String(index)), rounds, signing);
      }
    });
  }

  async #pass(root: string, rounds: number, signing: SigningAlgorithm): Promise<void> {
    await mkdir(join(root, LARGE_FOLDER), { recursive: true });
    for (let n = 0; n < rounds; n++) await writeFile(join(root, LARGE_FOLDER, `photo-${n}.jpeg`), "");
    const socketPath = `${root}.socket`;
    const log = this.real.log.child({}, { level: "silent" });
    const server = await startServer({ config: this.#configFor(root), host: undefined, port: 0, socketPath, log });
    const client = new Client(socketPath);
    try {
      await client.logIn(this.#user, SHARE, signing);
      for (let round = 0; round < rounds && (await this.#mayGoOn()); round++) await doChores(client, round);
    } finally {
      await client.close();
      await server.stop();
    }
  }

  /** Waits while the real server has work. */
  async #mayGoOn(): Promise<boolean> {
    const { signal } = this.#stopping;
    while (this.#answered !== this.real.metrics.answered && !signal.aborted) {
      this.#answered = this.real.metrics.answered;
      await sleep(QUIET_MS, undefined, { signal }).catch(() => undefined);
    }
    return !signal.aborted;
  }

  /** Its fields are in the order of a real one's, which gives them the same shape to V8. */
  #configFor(volumePath: string): ServerConfig {
    const { config } = this.real.settings;
    const share: ShareConfig = {
      name: SHARE,
      comment: "",
      volumePath,
      subPath: "",
      readOnly: false,
      browseable: true,
      users: [{ name: this.#user.name, access: "ReadWrite" }],
      guest: "None",
      encryption: "Optional",
      names: { caseSensitive: false, shortNames: true, mapping: "PrivateUse", reserved: "Hide" },
      accessBasedEnumeration: false,
      directorySymlinks: false,
      fileMode: 0o600,
      directoryMode: 0o700,
      continuousAvailability: false,
      clientCaching: true,
    };
    return {
      ...config,
      protocol: { ...config.protocol, ntlm: true },
      limits: { maxConnections: 8, maxSessions: 8, maxOpenFiles: 8, maxOdirs: 8, maxLocks: 8, maxFindEntries: 0 },
      log: { ...config.log, audit: false },
      users: [this.#user],
      shares: [share],
      domain: undefined,
    };
  }
}
