/** The built command line, serving manifests on loopback. Run `npm run build` first. */
import type { ChildProcess } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chownSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { DomainReport } from "../../crds/report.ts";
import { cliPath, freePort, type RunOptions, start, until } from "./process.ts";
import { volumeParent } from "./test-volume.ts";
import { isRoot, serverUser } from "./user.ts";

export interface TestUser {
  name: string;
  password: string;
  previousPassword?: string;
  groups?: string[];
  access?: "ReadOnly" | "ReadWrite" | "Admin";
}

export const alice: TestUser = { name: "alice", password: "alice-password", access: "ReadWrite" };
export const bob: TestUser = { name: "bob", password: "bob-password", access: "ReadWrite" };
export const reader: TestUser = { name: "reader", password: "reader-password", access: "ReadOnly" };
export const admin: TestUser = { name: "admin", password: "admin-password", access: "Admin" };

/** Fields of `SmbShare.spec`. Shares are in the folder `root` unless `storage.claimName` names one of `volumes`. */
type ShareOverrides = Record<string, unknown> & { users?: TestUser[]; storage?: object };

interface Manifest {
  /** The share named "share". */
  share?: ShareOverrides;
  /** Instead: several, by the name that clients see. */
  shares?: Record<string, ShareOverrides>;
  /** Fields of `SmbServer.spec`. */
  server?: object;
  /** For shares that list none. The default is alice, bob, reader and admin. */
  users?: TestUser[];
  /** The key "keytab" of the Secret "keytab". */
  keytab?: Buffer;
}

export interface ServerOptions extends Manifest, Pick<RunOptions, "env"> {
  /** A folder to serve, which is left in place. The default is a new one. */
  root?: string;
  /** More folders, by claim name. */
  volumes?: Record<string, string>;
  /** Where to keep its own files. The default is on the volume of test-volume.ts. */
  scratch?: string;
  host?: string;
  /** The default is a free one. */
  port?: number;
  /** The default is the one that runs the tests. */
  node?: string;
  /** A command to start Node through, which must exec it, such as ["prlimit", "--nofile=64"]. */
  wrapper?: string[];
  /** Off by default, since it takes a second of CPU time. */
  warmUp?: boolean;
}

function manifestText({
  share = {},
  shares = { share },
  server = {},
  users = [alice, bob, reader, admin],
  keytab,
}: Manifest) {
  const apiVersion = "kubesmb.io/v1alpha1";
  const passwords = {};
  const resources = Object.entries(shares).map(([shareName, spec], index) => ({
    apiVersion,
    kind: "SmbShare",
    metadata: { name: `share-${index}` },
    spec: {
      shareName,
      serverRef: { name: "test" },
      ...spec,
      storage: { claimName: "root", ...spec.storage },
      users: (spec.users ?? users).map(({ name, password, previousPassword, access, groups }, place) => {
        const key = `${index}-${place}`;
        Object.assign(passwords, { [key]: password, [`${key}-previous`]: previousPassword });
        const previousPasswordSecretRef = previousPassword && { name: "passwords", key: `${key}-previous` };
        return { name, access, groups, passwordSecretRef: { name: "passwords", key }, previousPasswordSecretRef };
      }),
    },
  }));
  const items = [
    { apiVersion, kind: "SmbServer", metadata: { name: "test" }, spec: server },
    { apiVersion: "v1", kind: "Secret", metadata: { name: "passwords" }, stringData: passwords },
    ...(keytab
      ? [
          {
            apiVersion: "v1",
            kind: "Secret",
            metadata: { name: "keytab" },
            data: { keytab: keytab.toString("base64") },
          },
        ]
      : []),
    ...resources,
  ];
  return JSON.stringify({ apiVersion: "v1", kind: "List", items }, undefined, 2);
}

export class TestServer {
  readonly host: string;
  readonly root: string;
  readonly manifestPath: string;
  /** The name of the first share. */
  readonly share: string;
  port = 0;
  metricsPort = 0;
  readonly #folder: string;
  #options: ServerOptions;
  #process!: ReturnType<typeof start>;
  #earlierOutput = "";
  #writes = 0;

  constructor(options: ServerOptions) {
    this.#options = options;
    this.#folder = join(options.scratch ?? volumeParent(), `kubesmb-test-${randomBytes(6).toString("hex")}`);
    this.host = options.host ?? "127.0.0.1";
    this.root = options.root ?? join(this.#folder, "root");
    this.manifestPath = join(this.#folder, "manifests.yaml");
    this.share = Object.keys(options.shares ?? {})[0] ?? "share";
  }

  get process(): ChildProcess {
    return this.#process.child;
  }

  get pid(): number {
    return this.process.pid as number;
  }

  /** All that the server has printed, across restarts. */
  get output(): string {
    return this.#earlierOutput + this.#process.output;
  }

  /** A path in the served folder. */
  path(...parts: string[]): string {
    return join(this.root, ...parts);
  }

  /** Waits for the running process to print a match. */
  printed(pattern: RegExp): Promise<RegExpExecArray> {
    return this.#process.printed(pattern);
  }

  /** Waits for the warm-up's last line, at the level `debug`, and gives it. On a busy machine that takes its whole minute. */
  warmedUp(): Promise<string> {
    return until("the warm-up ends", () => /"msg":"(.*warm-up.*)"/.exec(this.output)?.[1]);
  }

  logs(): Record<string, unknown>[] {
    return (this.output.match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
  }

  /** Makes its files, and starts it for the first time. A failure leaves nothing behind. */
  async create(): Promise<this> {
    mkdirSync(this.#folder);
    if (!this.#options.root) {
      mkdirSync(this.root);
      if (isRoot()) chownSync(this.root, serverUser.uid, serverUser.gid);
    }
    this.#write(manifestText(this.#options));
    for (let attempt = 1; ; attempt++) {
      // A server's GUID derives from the port that it is asked for, and has to outlast a restart.
      this.port = this.#options.port ?? (await freePort());
      try {
        await this.start();
        return this;
      } catch (error) {
        // Another process can take a free port before the server does.
        if (attempt < 3 && this.#process.output.includes("already in use")) continue;
        await this.stop().catch(() => {});
        throw error;
      }
    }
  }

  /** Starts it again after `kill`, on the same SMB port. */
  async start(): Promise<void> {
    const { volumes, node = process.execPath, wrapper = [], env, warmUp } = this.#options;
    const [command, ...args] = [...wrapper, node, cliPath, "serve", "-f", this.manifestPath];
    args.push("--volume", ...Object.entries({ root: this.root, ...volumes }).map((pair) => pair.join("=")));
    args.push("--listen", `${this.host.includes(":") ? `[${this.host}]` : this.host}:${this.port}`);
    args.push("--metrics-listen", "127.0.0.1:0");
    if (!warmUp) args.push("--no-warm-up");
    this.#earlierOutput += this.#process?.output ?? "";
    this.#process = start(command as string, args, { env, ...(isRoot() && serverUser) });
    this.metricsPort = Number((await this.printed(/"metrics":"[^"]*:(\d+)"/))[1]);
  }

  /** Ends the process and keeps its files. Gives the exit code. */
  kill(signal: NodeJS.Signals = "SIGTERM"): Promise<number | null> {
    return this.#process.stop(signal);
  }

  async restart(signal?: NodeJS.Signals): Promise<void> {
    await this.kill(signal);
    await this.start();
  }

  /** Ends the process and removes its files. Throws if it had crashed, or does not stop cleanly. */
  async stop(): Promise<void> {
    const { child } = this.#process;
    const wasKilled = child.killed && (child.exitCode !== null || child.signalCode !== null);
    const code = await this.kill();
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
    if (code !== 0 && !wasKilled) throw new Error(`the server ended with ${code ?? child.signalCode}:\n${this.output}`);
  }

  /** Replaces the given keys of the manifest, or its whole text, and waits. Throws if the server rejects it. */
  async reload(change: Manifest | string): Promise<void> {
    const before = await this.report();
    if (typeof change !== "string") this.#options = { ...this.#options, ...change };
    this.#write(typeof change === "string" ? change : manifestText(this.#options));
    process.kill(this.pid, "SIGHUP");
    await until("the server reloads", async () => {
      const { revision, rejected } = await this.report();
      if (rejected && rejected.revision !== before.rejected?.revision) throw new Error(rejected.message);
      return revision !== before.revision;
    });
  }

  get(route: string): Promise<Response> {
    return fetch(`http://127.0.0.1:${this.metricsPort}${route}`);
  }

  async report(): Promise<{
    revision: string;
    rejected?: { revision: string; message: string };
    shares: object[];
    domain?: DomainReport;
  }> {
    return (await this.get("/configz")).json() as never;
  }

  async metrics(): Promise<string> {
    return (await this.get("/metrics")).text();
  }

  /** The sum of the series that have these labels, or undefined if there is none. */
  async metric(name: string, labels: Record<string, string> = {}): Promise<number | undefined> {
    const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
    const values = [...(await this.metrics()).matchAll(new RegExp(`^${name}(?:\\{(.*)\\})? (\\S+)$`, "gm"))]
      .filter(([, have = ""]) => wanted.every((label) => `,${have}`.includes(`,${label}`)))
      .map(([, , value]) => Number(value));
    return values.length > 0 ? values.reduce((sum, value) => sum + value) : undefined;
  }

  #write(text: string): void {
    // The comment makes each write a new revision.
    writeFileSync(`${this.manifestPath}.new`, `${text}\n# ${this.#writes++}\n`);
    renameSync(`${this.manifestPath}.new`, this.manifestPath);
  }
}

export function startTestServer(options: ServerOptions = {}): Promise<TestServer> {
  return new TestServer(options).create();
}
