import { Session } from "node:inspector/promises";
import { join } from "node:path";
import { projectRoot } from "../../support/process.ts";

const SERVER = join(projectRoot, "server/");

/** Which characters of the server's code have run, from V8's block coverage. */
export class Coverage {
  readonly #session = new Session();
  readonly #seen = new Map<string, Uint8Array>();

  async start() {
    this.#session.connect();
    await this.#session.post("Profiler.enable");
    await this.#session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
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
}
