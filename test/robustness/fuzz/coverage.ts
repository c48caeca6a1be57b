import { Session } from "node:inspector/promises";
import { join } from "node:path";
import { projectRoot } from "../../support/process.ts";

const SERVER = join(projectRoot, "server/");

/** Which characters of the server's code have run, from V8's block coverage. */
export class Coverage {
  readonly #session = new Session();
  #seen = new Map<string, Uint8Array>();
  /** What ran when the modules were loaded. It counts neither as reached nor as missed. */
  #baseline = new Map<string, Uint8Array>();

  async start() {
    this.#session.connect();
    await this.#session.post("Profiler.enable");
    await this.#session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  }

  keepAsBaseline() {
    this.#baseline = structuredClone(this.#seen);
  }

  /** So that one target gets no credit for another's work, or for recording its seeds. */
  async forget() {
    await this.gain();
    this.#seen = structuredClone(this.#baseline);
  }

  /** How many characters have run for the first time since the last call. */
  async gain({ remember = true } = {}) {
    const { result } = await this.#session.post("Profiler.takePreciseCoverage");
    let gained = 0;
    for (const { url, functions } of result.filter((script) => script.url.includes(SERVER))) {
      const ranges = functions.flatMap((it) => it.ranges);
      const ran = new Uint8Array(ranges.reduce((end, range) => Math.max(end, range.endOffset), 0));
      // Outer ranges come first, and inner ones overrule them.
      for (const { startOffset, endOffset, count } of ranges) ran.fill(Math.min(count, 1), startOffset, endOffset);
      let seen = this.#seen.get(url) ?? new Uint8Array();
      if (seen.length < ran.length) this.#seen.set(url, (seen = Buffer.concat([seen], ran.length)));
      for (let at = 0; at < ran.length; at++) {
        if (ran[at] <= seen[at]) continue;
        gained++;
        if (remember) seen[at] = 1;
      }
    }
    return gained;
  }

  /** The percentage that has run of the files whose path in server/ begins with one of `paths`. */
  percentOf(paths: string[]) {
    const counts = (url: string) => paths.some((path) => url.includes(SERVER + path));
    const of = (scripts: Map<string, Uint8Array>) =>
      Buffer.concat([...scripts].filter(([url]) => counts(url)).map(([, ran]) => ran));
    const missed = (scripts: Map<string, Uint8Array>) => of(scripts).filter((ran) => !ran).length;
    return Math.round(100 - (100 * missed(this.#seen)) / missed(this.#baseline));
  }
}
