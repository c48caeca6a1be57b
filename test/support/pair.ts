/** Real servers that take part in failover on one folder, with the test in the operator's place. */
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "vitest";
import { resolveServer, smbShareSchema } from "../../crds/index.ts";
import { LockedWriter } from "./locked-writer.ts";
import { cliPath, makeTempFolder, start, until } from "./process.ts";
import { alice } from "./server.ts";

function configFor(volume: string, failover: object, changes: object) {
  const users = [{ name: alice.name, passwordSecretRef: { name: "passwords", key: "alice" } }];
  const spec = { storage: { claimName: "data" }, continuousAvailability: true, users, ...changes };
  const share = { apiVersion: "kubesmb.io/v1alpha1", kind: "SmbShare", metadata: { name: "share" }, spec };
  const { config } = resolveServer({
    name: "test",
    identity: "test",
    spec: undefined,
    shares: [smbShareSchema.parse(share)],
    secret: () => ({ alice: Buffer.from(alice.password) }),
    volumePath: () => volume,
  });
  return JSON.stringify({ ...config, failover });
}

export class Pod {
  readonly host = "127.0.0.1";
  readonly share = "share";
  port = 0;
  process!: ReturnType<typeof start>;
  #metricsPort = 0;

  constructor(
    readonly uid: string,
    readonly volume: string,
    readonly configPath: string,
  ) {}

  /** Tells this pod alone whom the operator has chosen, and of any `changes` to the share's spec. */
  hear(term: number, chosen: Pod, changes: object = {}) {
    const failover = { term, pod: chosen.uid, standby: true };
    writeFileSync(`${this.configPath}.new`, configFor(this.volume, failover, changes));
    renameSync(`${this.configPath}.new`, this.configPath);
  }

  async start() {
    const listen = ["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"];
    const args = [cliPath, "serve", "--config", this.configPath, "--pod-uid", this.uid, "--no-warm-up", ...listen];
    this.process = start(process.execPath, args);
    const [, smb, metrics] = await this.process.printed(/"smb":"[^"]*:(\d+)","metrics":"[^"]*:(\d+)"/);
    [this.port, this.#metricsPort] = [Number(smb), Number(metrics)];
  }

  async get(route: string) {
    return (await fetch(`http://127.0.0.1:${this.#metricsPort}${route}`)).text();
  }

  async ownership() {
    return JSON.parse(await this.get("/configz")).ownership;
  }

  is(role: string) {
    return until(`pod ${this.uid} is ${role}`, async () => (await this.ownership()).role === role);
  }
}

/** Pod `a` serves a writer, and `b` stands by. `viewOf` gives the way by which a pod reaches the folder. */
export async function startPair({ onTestFinished }: TestContext, viewOf = (folder: string) => folder) {
  const scratch = makeTempFolder();
  const folder = join(scratch, "volume");
  mkdirSync(folder);
  const a = new Pod("a", viewOf(folder), join(scratch, "a.json"));
  const b = new Pod("b", viewOf(folder), join(scratch, "b.json"));
  let routed = a;
  const writer = new LockedWriter(() => routed, "data");
  onTestFinished(async () => {
    writer.abandon();
    for (const pod of [a, b]) pod.process?.child.kill("SIGKILL");
    await b.process?.exited;
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  });
  for (const pod of [a, b]) pod.hear(1, a);
  await Promise.all([a.start(), b.start()]);
  await writer.start();
  await until("the standby sees the server", async () => (await b.ownership()).seesServer);
  return {
    a,
    b,
    folder,
    writer,
    claims: () => {
      const [name] = readdirSync(join(folder, ".kubesmb")).filter((it) => it.startsWith("claims-"));
      return join(folder, ".kubesmb", name!);
    },
    /** `a` never hears of it. */
    chooseB: () => {
      routed = b;
      b.hear(2, b);
    },
  };
}
