import { digest } from "../build/digest.ts";
import { nameOf } from "../kube/resources.ts";
import type { V1Pod, V1Service } from "../kube/types.ts";
import type { Fault } from "../status/fault.ts";
import { PATIENCE_MS, processOf } from "../status/pod.ts";
import { Inquiry } from "./inquiry.ts";
import type { CheckRoute } from "./route.ts";

/** "unknown" until the first check has ended; undefined once the Service leads to the pod. */
export type Route = Fault | "unknown" | undefined;

/** Checks in the background until a Service leads to its pod, and then not again until either changes. */
export class RouteWatch {
  readonly #check: CheckRoute;
  readonly #inquiry: Inquiry<{ fault?: Fault }>;
  #since = 0;

  constructor(check: CheckRoute, onNews: () => void) {
    this.#check = check;
    this.#inquiry = new Inquiry(onNews);
  }

  look(service: V1Service, pod: V1Pod): Route {
    const inquiry = this.#inquiry;
    const subject = digest([service.metadata?.uid, service.metadata?.labels, service.spec, processOf(pod)]);
    if (inquiry.turnTo(subject)) this.#since = performance.now();
    const route = inquiry.answer ? inquiry.answer.fault : "unknown";
    const check = () =>
      this.#check(service, pod).then(
        (obstacle) => ({ fault: obstacle ? this.#fault(service, pod, obstacle) : undefined }),
        // A fault of the API server says nothing about the Service.
        () => undefined,
      );
    if (route) void inquiry.ask(check);
    return route;
  }

  #fault(service: V1Service, pod: V1Pod, obstacle: string): Fault {
    const what = `Service "${nameOf(service)}" does not lead to pod "${nameOf(pod)}"`;
    if (performance.now() - this.#since < PATIENCE_MS) return { reason: "Starting", message: `${what} yet` };
    const cure = "if one of its labels hands it to another proxy, remove that from service.labels";
    return { reason: "ServiceUnreachable", message: `${what}, since ${obstacle}: ${cure}` };
  }
}
