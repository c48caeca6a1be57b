import type { IncomingMessage } from "node:http";
import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import type { KubeConfig } from "@kubernetes/client-node";
import { type KubeObject, type Place, pathOf, placeOf, type Resource } from "./resources.ts";

const FIELD_MANAGER = "kubesmb";
const DEADLINE_MS = 30_000;
const TCP_KEEPALIVE_MS = 15_000;

export const Http = {
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  gone: 410,
  tooManyRequests: 429,
  serverError: 500,
} as const;

export class ApiError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }

  /** The API server understood and said no, so that trying again at once is of no use. */
  get isRefusal(): boolean {
    return this.code < Http.serverError && this.code !== Http.conflict && this.code !== Http.tooManyRequests;
  }
}

export const hasCode = (error: unknown, code: number): boolean => error instanceof ApiError && error.code === code;
export const isRefusal = (error: unknown): error is ApiError => error instanceof ApiError && error.isRefusal;

export interface Call extends Place {
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  body?: unknown;
  deadlineMs?: number;
  signal?: AbortSignal;
}

export interface ClientOptions {
  onRequest?: (method: string, resource: Resource) => void;
  /** Ends each request that has no signal of its own. */
  signal?: AbortSignal;
}

/** Takes credentials from the library, and adds what its own requests lack: deadlines and reused connections. */
export class KubeClient {
  readonly #config: KubeConfig;
  readonly #options: ClientOptions;
  readonly #agent = new https.Agent({ keepAlive: true, keepAliveMsecs: TCP_KEEPALIVE_MS });

  constructor(config: KubeConfig, options: ClientOptions = {}) {
    this.#config = config;
    this.#options = options;
  }

  /** Sends a request, and resolves with the unread body of a successful reply. The deadline covers that body too. */
  async open(resource: Resource, call: Call): Promise<IncomingMessage> {
    const { method = "GET", deadlineMs = DEADLINE_MS } = call;
    const cluster = this.#config.getCurrentCluster();
    const url = new URL(`${cluster?.server}${pathOf(resource, call)}`);
    for (const [key, value] of Object.entries(call.query ?? {})) if (value) url.searchParams.set(key, value);
    const body = call.body === undefined ? "" : JSON.stringify(call.body);
    const headers = { "user-agent": FIELD_MANAGER, "content-type": "application/json", ...call.headers };
    const options: https.RequestOptions = {
      method,
      signal: call.signal ?? this.#options.signal,
      headers: { ...headers, "content-length": Buffer.byteLength(body) },
    };
    await this.#config.applyToHTTPSOptions(options);
    const secure = url.protocol === "https:";
    if (secure && !cluster?.proxyUrl) options.agent = this.#agent;
    this.#options.onRequest?.(method, resource);

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = (secure ? https : http).request(url, options, resolve);
      const late = (): unknown => request.destroy(new Error(`${method} ${url.pathname} got no answer in time`));
      const timer = setTimeout(late, deadlineMs);
      request.on("error", reject).on("close", () => clearTimeout(timer));
      request.end(body);
    });
    const code = response.statusCode ?? Http.serverError;
    if (code < 300) return response;
    throw new ApiError(code, messageIn(await text(response)) ?? `${method} ${url.pathname} answered ${code}`);
  }

  async call<R>(resource: Resource, call: Call): Promise<R> {
    return JSON.parse(await text(await this.open(resource, call))) as R;
  }

  get<T extends KubeObject>(resource: Resource<T>, call: Call): Promise<T | undefined> {
    return unlessMissing(this.call<T>(resource, call));
  }

  create<T extends KubeObject>(resource: Resource<T>, object: T, call?: Call): Promise<T> {
    return this.call(resource, { ...call, method: "POST", namespace: object.metadata?.namespace, body: object });
  }

  /** Fails with a conflict if the object has changed since its `resourceVersion`. */
  replace<T extends KubeObject>(resource: Resource<T>, object: T, call?: Call): Promise<T> {
    return this.call(resource, { ...call, ...placeOf(object), method: "PUT", body: object });
  }

  apply<T extends KubeObject>(resource: Resource<T>, object: T, { force }: { force: boolean }): Promise<T> {
    return this.call(resource, {
      ...placeOf(object),
      method: "PATCH",
      query: { fieldManager: FIELD_MANAGER, force: String(force) },
      headers: { "content-type": "application/apply-patch+yaml" },
      body: object,
    });
  }

  /**
   * Applies an object only if none has its name. Unlike `create`, it leaves the fields ours to drop in a later apply.
   * No stored object has version 1, so one that exists is a conflict.
   */
  async applyNew<T extends KubeObject>(resource: Resource<T>, object: T): Promise<T | undefined> {
    const guarded = { ...object, metadata: { ...object.metadata, resourceVersion: "1" } };
    try {
      return await this.apply(resource, guarded, { force: false });
    } catch (error) {
      if (hasCode(error, Http.conflict)) return undefined;
      throw error;
    }
  }

  merge<T extends KubeObject>(resource: Resource<T>, place: Place, patch: object): Promise<T> {
    const headers = { "content-type": "application/merge-patch+json" };
    return this.call(resource, { ...place, method: "PATCH", headers, body: patch });
  }

  /** Deletes this very object, and never a later one of its name. */
  async remove(resource: Resource, object: KubeObject): Promise<void> {
    const body = { preconditions: { uid: object.metadata?.uid }, propagationPolicy: "Background" };
    try {
      await this.call(resource, { ...placeOf(object), method: "DELETE", body });
    } catch (error) {
      if (!hasCode(error, Http.notFound) && !hasCode(error, Http.conflict)) throw error;
    }
  }

  close(): void {
    this.#agent.destroy();
  }
}

export async function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasCode(error, Http.notFound)) return undefined;
    throw error;
  }
}

function messageIn(status: string): string | undefined {
  try {
    return (JSON.parse(status) as { message?: string }).message;
  } catch {
    return undefined;
  }
}
