import type { IncomingMessage } from "node:http";
import { createServer } from "node:https";
import type { Logger } from "pino";
import { Label } from "../build/names.ts";
import type { ImageSettings } from "../build/server.ts";
import { close, type ListenAddress, listen, readText } from "../http.ts";
import type { KubeClient } from "../kube/client.ts";
import { hasCode, Http } from "../kube/errors.ts";
import { type CustomObject, resources } from "../kube/resources.ts";
import { pause } from "../kube/wait.ts";
import type { OperatorMetrics } from "../metrics.ts";
import {
  type AdmissionRequest,
  type AdmissionResponse,
  admitAlone,
  admitAs,
  inject,
  withoutSidecar,
} from "./admission.ts";
import { type Credentials, expiryOf } from "./certificate.ts";
import { keepCertificate } from "./keeper.ts";
import { isRehearsal, sidecarRefusal } from "./rehearsal.ts";
import { crowding, readSurroundings } from "./replicas.ts";

/** The API server's own limit on an object. */
const LARGEST_REVIEW = 3 * 1024 * 1024;
/** Less than the chart gives the webhook, so that a slow lookup still ends in a warning. */
const DEADLINE_MS = 8000;
/** Helm and Argo CD create a share a moment after the workloads that come with it. */
const SHARE_PATIENCE_MS = 3000;
const SHARE_POLL_MS = 250;

export interface WebhookOptions {
  client: KubeClient;
  name: string;
  namespace: string;
  images: ImageSettings;
  metrics: OperatorMetrics;
  log: Logger;
}

/** The HTTPS server that adds sidecars to labelled pods. */
export class Webhook {
  /** Whether it has a certificate that the API server trusts. */
  ready = false;
  readonly #options: WebhookOptions;
  readonly #server = createServer((request, response) => {
    this.#review(request).then(
      (review) => response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(review)),
      () => response.writeHead(400).end("This route takes an AdmissionReview of a pod.\n"),
    );
  });

  constructor(options: WebhookOptions) {
    this.#options = options;
  }

  async start(address: ListenAddress, signal: AbortSignal): Promise<void> {
    const { metrics, log } = this.#options;
    await listen(this.#server, address);
    const onCredentials = ({ key, cert }: Credentials): void => {
      this.#server.setSecureContext({ key, cert });
      metrics.certificateExpiry.set(expiryOf(cert) / 1000);
      this.ready = true;
    };
    const onError = (error: unknown): void => {
      const level = hasCode(error, Http.conflict) ? "debug" : "warn";
      log[level]({ cause: String(error) }, "The webhook's certificate could not be checked, and will be again");
    };
    keepCertificate({ ...this.#options, onCredentials, onError }, signal);
  }

  stop(): void {
    close(this.#server);
  }

  async #review(body: IncomingMessage): Promise<object> {
    const { request } = JSON.parse(await readText(body, LARGEST_REVIEW)) as { request: AdmissionRequest };
    return { apiVersion: "admission.k8s.io/v1", kind: "AdmissionReview", response: await this.#decide(request) };
  }

  /** Reads the share anew: it may have been applied a moment before the pod, and a standby replica has no cache. */
  async #findShare(request: AdmissionRequest, signal: AbortSignal): Promise<CustomObject | undefined> {
    const { namespace, object, dryRun } = request;
    const name = object.metadata?.labels?.[Label.share];
    if (![namespace, name].every((part) => /^[a-z0-9][-a-z0-9]*$/.test(part ?? ""))) return undefined;
    const giveUpAt = performance.now() + (dryRun ? 0 : SHARE_PATIENCE_MS);
    for (;;) {
      const share = await this.#options.client.get(resources.shares, { namespace, name, signal });
      if (share || performance.now() >= giveUpAt) return share;
      await pause(SHARE_POLL_MS, signal);
    }
  }

  async #decide(request: AdmissionRequest): Promise<AdmissionResponse> {
    const { client, images, metrics, log } = this.#options;
    const { uid, namespace, object } = request;
    if (isRehearsal(request)) return { uid, allowed: true };
    const name = object.metadata?.labels?.[Label.share];
    const signal = AbortSignal.timeout(DEADLINE_MS);
    try {
      const share = await this.#findShare(request, signal);
      const { policy, replicas } = share ? await readSurroundings(client, request, signal) : {};
      const pod = inject(request, share, images, policy, replicas);
      const refusal =
        typeof pod === "string"
          ? undefined
          : (crowding(object, pod, policy?.quotas ?? [], replicas) ??
            (await sidecarRefusal(client, request, pod, signal)));
      metrics.injections.inc({ result: typeof pod === "string" || refusal ? "skipped" : "injected" });
      if (typeof pod === "string") return withoutSidecar(uid, pod);
      return refusal ? admitAlone(request, refusal) : admitAs(uid, pod);
    } catch (err) {
      metrics.injections.inc({ result: "error" });
      log.warn({ err, namespace, share: name }, "A pod starts without its sidecar");
      return withoutSidecar(uid, "the operator could not read the SmbShare: recreate the pod");
    }
  }
}
