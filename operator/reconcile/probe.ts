import { get, type IncomingMessage } from "node:http";
import type { V1Pod } from "../kube/types.ts";
import { z } from "zod";
import type { ServerReport } from "../../crds/index.ts";
import { portOf } from "../build/container.ts";
import { readText } from "../http.ts";
import type { KubeClient } from "../kube/client.ts";
import { nameOf, namespaceOf, resources } from "../kube/resources.ts";
import { containerOf, containerStatusOf } from "../status/pod.ts";

const DEADLINE_MS = 3000;
const LARGEST_REPORT = 1024 * 1024;
const SHORTEST_INTERVAL_MS = 200;
/** A busy server may miss an answer without being down. */
const TOLERATED_FAILURES = 2;

const message = z.string();
const problem = z.union([
  z.object({ reason: z.literal("VolumeUnavailable"), message }),
  z.object({ reason: z.literal("VolumeNotWritable"), message, uid: z.int(), gid: z.int(), mode: z.int() }),
]);
/** The pod may run any image, so its answer is checked like any other input. */
const reportSchema: z.ZodType<ServerReport> = z.object({
  revision: z.string(),
  rejected: z.object({ revision: z.string(), message }).optional(),
  shares: z.array(z.object({ name: z.string(), problem: problem.optional() })),
});

export type FetchReport = (pod: V1Pod) => Promise<ServerReport>;

/** Asks pods directly; or, from outside the cluster, through the API server. */
export function reportFetcher(proxy: KubeClient | undefined): FetchReport {
  return async (pod) => {
    const port = portOf(containerOf(pod), "metrics");
    const host = pod.status?.podIP;
    if (!port || !host) throw new Error("the pod has no address");
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const place = { namespace: namespaceOf(pod), name: `${nameOf(pod)}:${port}`, subresource: "proxy/configz" };
    const response = await (proxy?.open(resources.pods, { ...place, signal }) ??
      new Promise<IncomingMessage>((resolve, reject) => {
        get({ host, port, path: "/configz", signal, agent: false }, resolve).on("error", reject);
      }));
    const body = await readText(response, LARGEST_REPORT);
    try {
      return reportSchema.parse(JSON.parse(body));
    } catch {
      throw new Error(`the answer (HTTP ${response.statusCode}) is no report`);
    }
  };
}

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
    const process = `${pod.metadata?.uid}/${containerStatusOf(pod)?.restartCount}`;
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
