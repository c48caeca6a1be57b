import type { ServerReport } from "../../crds/index.ts";
import type { V1Pod } from "../kube/types.ts";
import { processOf } from "../status/pod.ts";
import { Inquiry } from "./inquiry.ts";
import type { FetchReport } from "./report.ts";

const SHORTEST_INTERVAL_MS = 200;
/** A busy server may miss an answer without being down. */
const TOLERATED_FAILURES = 2;

export type Sighting = { report: ServerReport } | { error: string; code: string | undefined };

/** Asks one server what it serves. */
export class Probe {
  readonly #fetch: FetchReport;
  readonly #inquiry: Inquiry<Sighting>;
  #failures = 0;
  #askedAt = -Infinity;

  constructor(fetch: FetchReport, onNews: () => void) {
    this.#fetch = fetch;
    this.#inquiry = new Inquiry(onNews);
  }

  /** The newest answer of the pod's current process, if any. It asks again, and calls `onNews` if that differs. */
  look(pod: V1Pod): Sighting | undefined {
    const inquiry = this.#inquiry;
    inquiry.turnTo(processOf(pod));
    const due = !inquiry.answer || performance.now() - this.#askedAt >= SHORTEST_INTERVAL_MS;
    if (due) void inquiry.ask(() => this.#sight(pod));
    return inquiry.answer;
  }

  async #sight(pod: V1Pod): Promise<Sighting | undefined> {
    this.#askedAt = performance.now();
    try {
      const report = await this.#fetch(pod);
      this.#failures = 0;
      return { report };
    } catch (error) {
      const { name, message, code } = error as NodeJS.ErrnoException;
      const last = this.#inquiry.answer;
      if (++this.#failures <= TOLERATED_FAILURES && last && "report" in last) return undefined;
      return { error: name === "AbortError" ? "no answer" : message, code };
    }
  }
}
