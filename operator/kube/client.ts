import {
  HttpMethod,
  type KubeConfig,
  KubernetesObjectApi,
  PatchStrategy,
  type ResponseContext,
} from "@kubernetes/client-node";
import { readText } from "../http.ts";
import { Connection } from "./connection.ts";
import { ApiError, hasCode, Http, unlessMissing } from "./errors.ts";
import { type KubeObject, type Place, placeOf, type Resource } from "./resources.ts";

const FIELD_MANAGER = "kubesmb";
const DEADLINE_MS = 30_000;

export interface Call extends Place {
  method?: keyof typeof HttpMethod;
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

/** The library's API for any kind of object, in plain JSON: its typed models rename fields, and drop newer ones. */
class JsonApi extends KubernetesObjectApi {
  pathOf({ apiVersion, plural }: Resource, { namespace, name, subresource }: Place): string {
    const parts = [...(namespace ? ["namespaces", namespace] : []), plural, ...(name === undefined ? [] : [name])];
    return [this.apiVersionPath(apiVersion), ...parts.map(encodeURIComponent), subresource].filter(Boolean).join("/");
  }

  send<R>(path: string, { method = "GET", query = {}, headers, body }: Call, signal: AbortSignal): Promise<R> {
    const request = this.configuration.baseServer.makeRequestContext(path, HttpMethod[method]);
    for (const [key, value] of Object.entries(query)) if (value) request.setQueryParam(key, value);
    const all = { "user-agent": FIELD_MANAGER, "content-type": "application/json", ...headers };
    for (const [key, value] of Object.entries(all)) request.setHeaderParam(key, value);
    if (body !== undefined) request.setBody(JSON.stringify(body));
    request.setSignal(signal);
    return this.requestPromise(request) as Promise<R>;
  }

  protected override async processResponse<T>({ httpStatusCode: code, body }: ResponseContext): Promise<T> {
    return answerIn(code, await body.text()) as T;
  }
}

/** Requests and watches, sent by the library, with what its own lack: deadlines and kept connections. */
export class KubeClient {
  readonly #options: ClientOptions;
  readonly #connection: Connection;
  readonly #api: JsonApi;

  constructor(config: KubeConfig, options: ClientOptions = {}) {
    this.#options = options;
    this.#connection = new Connection(config);
    this.#api = new JsonApi(this.#connection.configuration);
  }

  call<R>(resource: Resource, call: Call): Promise<R> {
    return this.#timed(resource, call, (path, signal) => this.#api.send<R>(path, call, signal));
  }

  /** Gets what the API server passes on from a peer that is not trusted to keep it short. */
  getAtMost(longest: number, resource: Resource, call: Place & Pick<Call, "deadlineMs">): Promise<unknown> {
    return this.#timed(resource, call, async (path, signal) => {
      const response = await this.#connection.open(path, signal);
      return answerIn(response.statusCode ?? Http.serverError, await readText(response, longest));
    });
  }

  /** Resolves when the API server ends the watch. What `onEvent` throws ends it too. */
  watch(resource: Resource, call: Call, onEvent: (type: string, object: unknown) => void): Promise<void> {
    const watcher = this.#connection.watcher({ "user-agent": FIELD_MANAGER, ...call.headers }, DEADLINE_MS);
    return this.#timed(resource, call, async (path, signal) => {
      let started: Promise<AbortController> | undefined;
      try {
        await new Promise<void>((resolve, reject) => {
          signal.throwIfAborted();
          signal.addEventListener("abort", () => reject(signal.reason));
          // The library swallows what its callback throws.
          const tell = (type: string, object: unknown): void => {
            try {
              onEvent(type, object);
            } catch (error) {
              reject(error);
            }
          };
          const done = (error?: (Error & { statusCode?: number }) | null): void =>
            error ? reject(error.statusCode ? new ApiError(error.statusCode, error.message) : error) : resolve();
          started = watcher.watch(path, call.query ?? {}, tell, done);
          started.catch(reject);
        });
      } finally {
        started?.then((running) => running.abort()).catch(() => {});
      }
    });
  }

  get<T extends KubeObject>(resource: Resource<T>, call: Call): Promise<T | undefined> {
    return unlessMissing(this.call<T>(resource, call));
  }

  /** For lists that are short: it does not page. */
  async list<T extends KubeObject>(resource: Resource<T>, call: Call): Promise<T[]> {
    return (await this.call<{ items: T[] | null }>(resource, call)).items ?? [];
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
      headers: { "content-type": PatchStrategy.ServerSideApply },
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
    const headers = { "content-type": PatchStrategy.MergePatch };
    return this.call(resource, { ...place, method: "PATCH", headers, body: patch });
  }

  /** Deletes this very object, and never a later one of its name. */
  async remove(resource: Resource, object: KubeObject, options: { gracePeriodSeconds?: number } = {}): Promise<void> {
    const body = { ...options, preconditions: { uid: object.metadata?.uid }, propagationPolicy: "Background" };
    try {
      await this.call(resource, { ...placeOf(object), method: "DELETE", body });
    } catch (error) {
      if (!hasCode(error, Http.notFound) && !hasCode(error, Http.conflict)) throw error;
    }
  }

  close(): void {
    this.#connection.close();
  }

  /** Gives `send` a signal that aborts with the call's own, or at its deadline, which covers the reply's body too. */
  async #timed<R>(resource: Resource, call: Call, send: (path: string, signal: AbortSignal) => Promise<R>): Promise<R> {
    const { method = "GET", deadlineMs = DEADLINE_MS, signal = this.#options.signal } = call;
    signal?.throwIfAborted();
    const path = this.#api.pathOf(resource, call);
    const request = new AbortController();
    const cancel = (): void => request.abort(signal?.reason);
    const timer = setTimeout(() => request.abort(new Error(`${method} ${path} got no answer in time`)), deadlineMs);
    signal?.addEventListener("abort", cancel);
    this.#options.onRequest?.(method, resource);
    try {
      return await send(path, request.signal);
    } catch (error) {
      throw request.signal.aborted ? request.signal.reason : error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
    }
  }
}

function answerIn(code: number, text: string): unknown {
  if (code < 300) return JSON.parse(text);
  throw new ApiError(code, messageIn(text) ?? `the API server answered ${code}`);
}

function messageIn(status: string): string | undefined {
  try {
    return (JSON.parse(status) as { message?: string }).message;
  } catch {
    return undefined;
  }
}
