import { SmbError } from "../../../server/wire/status.ts";
import { Random } from "../random.ts";
import type { Coverage } from "./coverage.ts";
import { mutate } from "./mutate.ts";
import type { Sandbox } from "./sandbox.ts";

export interface Target {
  seeds: Buffer[];
  /** It may throw an SmbError, and nothing else. */
  run(input: Buffer): unknown;
}

export type MakeTarget = (sandbox: Sandbox) => Target | Promise<Target>;

const HANG_MS = 45_000;
/** Reading the coverage costs as much as many inputs, so it is read after a batch that takes about this much CPU time. */
const BATCH_MS = 100;

const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

export class Fuzzer {
  readonly corpus: Buffer[];
  /** The first input, in hex, for each fault. */
  readonly findings = new Map<string, string>();
  executions = 0;
  readonly #target: Target;
  readonly #sandbox: Sandbox;
  readonly #random: Random;

  constructor(target: Target, sandbox: Sandbox, seed: number) {
    this.#target = target;
    this.#sandbox = sandbox;
    this.#random = new Random(seed);
    this.corpus = [...target.seeds];
  }

  async runAll(inputs: Buffer[]) {
    for (const input of inputs) await this.#run(input);
  }

  mutants(count: number) {
    return Array.from({ length: count }, () => mutate(this.corpus, this.#random));
  }

  /** Keeps each input that reaches new code, and alters it further. */
  async explore(coverage: Coverage, end: number) {
    for (let size = 16; Date.now() < end; ) {
      const [batch, began] = [this.mutants(size), cpuMs()];
      await this.runAll(batch);
      size = cpuMs() - began < BATCH_MS ? size * 2 : Math.max(16, size >> 1);
      if (await coverage.gain({ remember: false })) await this.#bisect(batch, coverage);
    }
  }

  async #bisect(batch: Buffer[], coverage: Coverage) {
    const middle = batch.length >> 1;
    for (const half of [batch.slice(0, middle), batch.slice(middle)]) {
      await this.runAll(half);
      if (!(await coverage.gain({ remember: half.length === 1 }))) continue;
      if (half.length === 1) this.corpus.push(half[0]);
      else await this.#bisect(half, coverage);
    }
  }

  async #run(input: Buffer) {
    const { bugs } = this.#sandbox;
    let timer: NodeJS.Timeout | undefined;
    this.executions++;
    try {
      const result = this.#target.run(input);
      if (result instanceof Promise) {
        await Promise.race([
          result,
          new Promise((_, reject) => (timer = setTimeout(() => reject(new Error("it hangs")), HANG_MS))),
        ]);
      }
    } catch (error) {
      if (!(error instanceof SmbError)) bugs.push(String((error as Error).stack));
    }
    clearTimeout(timer);
    for (const bug of bugs.splice(0)) {
      const fault = bug
        .split("\n", 7)
        .join("\n")
        .replace(/(Received|got) .*/, "");
      if (!this.findings.has(fault)) this.findings.set(fault, input.toString("hex"));
    }
  }
}
