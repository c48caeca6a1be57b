import { digest } from "../build/digest.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Pod, V1Service } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { PATIENCE_MS, processOf } from "../status/pod.ts";
import type { CheckRoute } from "./route.ts";

/** "unknown" until the first check has ended; undefined once the Service leads to the pod. */
export type Route = Fault | "unknown" | undefined;

/** Checks in the background until a Service leads to its pod, and then not again until either changes. */
export class RouteWatch {
  readonly #check: CheckRoute;
  readonly #onNews: () => void;
  #subject = "";
  #since = 0;
  #route: Route;
  #checking = false;

  constructor(check: CheckRoute, onNews: () => void) {
    this.#check = check;
    this.#onNews = onNews;
  }

  look(service: V1Service, pod: V1Pod): Route {
    const subject = digest([service.metadata?.uid, service.metadata?.labels, service.spec, processOf(pod)]);
    if (subject !== this.#subject) {
      this.#subject = subject;
      this.#since = performance.now();
      this.#route = "unknown";
    }
    if (this.#route && !this.#checking) void this.#ask(service, pod, subject);
    return this.#route;
  }

  async #ask(service: V1Service, pod: V1Pod, subject: string): Promise<void> {
    this.#checking = true;
    const route = await this.#check(service, pod).then(
      (obstacle) => (obstacle ? this.#fault(service, pod, obstacle) : undefined),
      // A fault of the API server says nothing about the Service.
      () => this.#route,
    );
    this.#checking = false;
    if (subject !== this.#subject) return this.#onNews();
    if (JSON.stringify(route) === JSON.stringify(this.#route)) return;
    this.#route = route;
    this.#onNews();
  }

  #fault(service: V1Service, pod: V1Pod, obstacle: string): Fault {
    const what = `Service "${nameOf(service)}" does not lead to pod "${nameOf(pod)}"`;
    if (performance.now() - this.#since < PATIENCE_MS) return { reason: "Starting", message: `${what} yet` };
    const cure = "check kube-proxy or what stands for it, and the Service's labels";
    return { reason: "ServiceUnreachable", message: `${what}, since ${obstacle}: ${cure}` };
  }
}
