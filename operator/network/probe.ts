import type { ServerReport } from "../../crds/index.ts";
import type { V1Pod } from "../kube/types.ts";
import { processOf } from "../status/pod.ts";
import type { FetchReport } from "./report.ts";

const SHORTEST_INTERVAL_MS = 200;
/** A busy server may miss an answer without being down. */
const TOLERATED_FAILURES = 2;

export type Sighting = { report: ServerReport } | { error: string; code: string | undefined };

/** Asks one server what it serves. It asks in the background, so that a silent pod holds up no other reconcile. */
export class Probe {
  readonly #fetch: FetchReport;
  readonly #onNews: () => void;
  #process = "";
  #last: Sighting | undefined;
  #failures = 0;
  #askedAt = -Infinity;
  #asking = false;

  constructor(fetch: FetchReport, onNews: () => void) {
    this.#fetch = fetch;
    this.#onNews = onNews;
  }

  /** The newest answer of the pod's current process, if any. It asks again, and calls `onNews` if that differs. */
  look(pod: V1Pod): Sighting | undefined {
    const process = processOf(pod);
    if (process !== this.#process) this.#last = undefined;
    this.#process = process;
    const due = !this.#last || performance.now() - this.#askedAt >= SHORTEST_INTERVAL_MS;
    if (due && !this.#asking) void this.#ask(pod, process);
    return this.#last;
  }

  async #ask(pod: V1Pod, process: string): Promise<void> {
    this.#asking = true;
    this.#askedAt = performance.now();
    const seen = await this.#fetch(pod).then(
      (report): Sighting => ({ report }),
      ({ name, message, code }: NodeJS.ErrnoException) => ({
        error: name === "AbortError" ? "no answer" : message,
        code,
      }),
    );
    this.#asking = false;
    if (process !== this.#process) return this.#onNews();
    this.#failures = "error" in seen ? this.#failures + 1 : 0;
    const tolerated = "error" in seen && this.#last && "report" in this.#last && this.#failures <= TOLERATED_FAILURES;
    if (tolerated || JSON.stringify(seen) === JSON.stringify(this.#last)) return;
    this.#last = seen;
    this.#onNews();
  }
}
