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

/** Longer than a lease break may take. */
const HANG_SECONDS = 45;
/** Reading the coverage costs as much as many inputs, so it is read after a batch that takes about this much CPU time. */
const BATCH_MS = 100;

export function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Counts ticks, not the clock, so that a process that was paused or starved is not taken for one that hangs. */
function unlessItHangs(work: Promise<unknown>) {
  return new Promise((resolve, reject) => {
    let ticks = 0;
    const timer = setInterval(() => ++ticks === HANG_SECONDS && reject(new Error("it hangs")), 1000).unref();
    work.then(resolve, reject).finally(() => clearInterval(timer));
  });
}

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

  /** Keeps each input that reaches new code, and alters it further, until `cpuMs` reaches `end`. */
  async explore(coverage: Coverage, end: number) {
    for (let size = 16; cpuMs() < end; ) {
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
    this.executions++;
    try {
      const result = this.#target.run(input);
      if (result instanceof Promise) await unlessItHangs(result);
    } catch (error) {
      if (!(error instanceof SmbError)) bugs.push(String((error as Error).stack));
    }
    for (const bug of bugs.splice(0)) {
      const fault = bug
        .split("\n", 7)
        .join("\n")
        .replace(/(Received|got) .*/, "");
      if (this.findings.has(fault)) continue;
      this.findings.set(fault, input.toString("hex"));
      console.log(`${fault}\n  input: ${input.toString("hex")}`);
    }
  }
}
