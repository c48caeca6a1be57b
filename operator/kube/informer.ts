import type { KubeClient } from "./client.ts";
import { ApiError, hasCode, Http, isRefusal } from "./errors.ts";
import { type KubeObject, nameOf, namespaceOf, type Resource } from "./resources.ts";
import { backoff, pause } from "./wait.ts";

const PAGE_SIZE = "250";
/** A watch is renewed this often, which also bounds how long a silently dead connection goes unnoticed. */
const WATCH_SECONDS = 60;
const WATCH_GRACE_SECONDS = 10;
/** A watch that ends sooner than this, with no event, has failed. */
const SHORTEST_WATCH_MS = 1000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;

export interface InformerOptions<T> {
  /** Empty for the whole cluster. */
  namespaces: string[];
  labelSelector?: string;
  fieldSelector?: string;
  /** Asks the API server to leave out everything but `metadata`. */
  metadataOnly?: boolean;
  /** Reduces an object to what is worth keeping. `before` is what was kept of it until now. */
  trim?: (object: T, before: T | undefined) => T;
  /** The keys by which `find` finds an object, once it is trimmed. */
  index?: (object: T) => string[];
  /** Called with both the old and the new state of whatever changed. */
  onChange: (object: T) => void;
  /** Called when a namespace, or with undefined the whole cluster, has been listed and was not before. */
  onListed?: (namespace: string | undefined) => void;
  onError: (error: unknown, namespace: string | undefined) => void;
}

/** How one namespace, or the whole cluster, is being followed. Each has a list and a watch of its own. */
export interface Scope {
  namespace: string | undefined;
  /** Whether the cache has it: not before the first list, nor while the API server refuses one. */
  listed: boolean;
  /** The last error, and since when nothing has worked. */
  failure?: { message: string; since: number };
}

interface Page<T> {
  items: T[] | null;
  metadata: { resourceVersion: string; continue?: string };
}

/** A cache of one kind of object. It lists, then watches, and starts over after any fault, as the library's does not. */
export class Informer<T extends KubeObject> {
  readonly resource: Resource<T>;
  readonly scopes: Scope[];
  readonly #client: KubeClient;
  readonly #options: InformerOptions<T>;
  readonly #byNamespace = new Map<string, Map<string, T>>();
  readonly #byKey = new Map<string, Set<T>>();

  constructor(client: KubeClient, resource: Resource<T>, options: InformerOptions<T>) {
    this.#client = client;
    this.resource = resource;
    this.#options = options;
    const namespaces = options.namespaces.length > 0 ? options.namespaces : [undefined];
    this.scopes = namespaces.map((namespace) => ({ namespace, listed: false }));
  }

  scopeOf(namespace: string): Scope | undefined {
    return this.scopes.find((scope) => (scope.namespace ?? namespace) === namespace);
  }

  get(namespace: string, name: string): T | undefined {
    return this.#byNamespace.get(namespace)?.get(name);
  }

  list(namespace?: string): T[] {
    const scopes = namespace === undefined ? [...this.#byNamespace.values()] : [this.#byNamespace.get(namespace)];
    return scopes.flatMap((objects) => [...(objects?.values() ?? [])]);
  }

  find(namespace: string, key: string): T[] {
    return [...(this.#byKey.get(`${namespace}/${key}`) ?? [])];
  }

  /** Resolves once the cache is full, or the signal aborts. It then stays current until the signal aborts. */
  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(
      this.scopes.map((scope) => new Promise<void>((listed) => void this.#follow(scope, signal, listed))),
    );
  }

  /** Shows the result of our own write ahead of its event, so that the next reconcile does not write it again. */
  wrote(object: T, replaced: T | undefined): void {
    const namespace = namespaceOf(object);
    if (this.scopeOf(namespace)?.listed && this.get(namespace, nameOf(object)) === replaced) this.#store(object);
  }

  async #follow(scope: Scope, signal: AbortSignal, listed: () => void): Promise<void> {
    const { namespace } = scope;
    let failures = 0;
    while (!signal.aborted) {
      let watching = false;
      try {
        let version = await this.#list(namespace, signal);
        watching = true;
        if (!scope.listed) {
          scope.listed = true;
          scope.failure = undefined;
          this.#options.onListed?.(namespace);
        }
        listed();
        while (!signal.aborted) {
          version = await this.#watch(scope, version, signal);
          failures = 0;
          await pause(FIRST_RETRY_MS, signal);
        }
      } catch (error) {
        if (!signal.aborted && !hasCode(error, Http.gone)) {
          // While the API server is away, nothing changes. While it refuses us, what we know grows stale.
          if (!watching && isRefusal(error)) scope.listed = false;
          this.#options.onError(error, namespace);
          const message = error instanceof Error ? error.message : String(error);
          scope.failure = { message, since: scope.failure?.since ?? performance.now() };
        }
        await pause(backoff(++failures, FIRST_RETRY_MS, LONGEST_RETRY_MS), signal);
      }
    }
    listed();
  }

  async #list(namespace: string | undefined, signal: AbortSignal): Promise<string> {
    const { labelSelector, fieldSelector } = this.#options;
    const vanished = new Map(this.list(namespace).map((object) => [keyOf(object), object]));
    let page: Page<T> | undefined;
    do {
      const query = { labelSelector, fieldSelector, limit: PAGE_SIZE, continue: page?.metadata.continue };
      const headers = this.#accept("PartialObjectMetadataList");
      page = await this.#client.call<Page<T>>(this.resource, { namespace, query, headers, signal });
      for (const object of page.items ?? []) {
        vanished.delete(keyOf(object));
        this.#take(object, namespace);
      }
    } while (page.metadata.continue);
    for (const object of vanished.values()) this.#forget(object);
    return page.metadata.resourceVersion;
  }

  async #watch(scope: Scope, from: string, signal: AbortSignal): Promise<string> {
    const { namespace } = scope;
    const { labelSelector, fieldSelector } = this.#options;
    const watch = { allowWatchBookmarks: "true", timeoutSeconds: String(WATCH_SECONDS) };
    const call = {
      namespace,
      query: { ...watch, labelSelector, fieldSelector, resourceVersion: from },
      headers: this.#accept("PartialObjectMetadata"),
      deadlineMs: (WATCH_SECONDS + WATCH_GRACE_SECONDS) * 1000,
      signal,
    };
    let version = from;
    let brief = true;
    const lasting = setTimeout(() => {
      brief = false;
      scope.failure = undefined;
    }, SHORTEST_WATCH_MS);
    const onEvent = (type: string, body: unknown): void => {
      if (type === "ERROR") throw new ApiError((body as ApiError).code, (body as ApiError).message);
      const object = body as T;
      version = object.metadata?.resourceVersion ?? version;
      if (type === "DELETED") this.#forget(object);
      else if (type !== "BOOKMARK") this.#take(object, namespace);
    };
    await this.#client.watch(this.resource, call, onEvent).finally(() => clearTimeout(lasting));
    // The library passes over what is no JSON, such as a proxy's error page.
    if (brief && version === from) throw new Error("the watch ended at once");
    return version;
  }

  /** An object that we cannot digest must not hide the others. */
  #take(object: T, namespace: string | undefined): void {
    try {
      this.#update(object);
    } catch (cause) {
      this.#options.onError(new Error(`${keyOf(object)} is left out: ${String(cause)}`), namespace);
    }
  }

  #accept(as: string): Record<string, string> {
    return this.#options.metadataOnly ? { accept: `application/json;as=${as};g=meta.k8s.io;v=v1` } : {};
  }

  #update(object: T): void {
    const before = this.get(namespaceOf(object), nameOf(object));
    // Told even of an event that `wrote` has overtaken: the reply to our write may have held another's change.
    if (before) this.#options.onChange(before);
    if (!before || supersedes(object, before)) this.#options.onChange(this.#store(object));
  }

  #store(object: T): T {
    const lean = { ...object, metadata: { ...object.metadata, managedFields: undefined } };
    const kept = this.#options.trim?.(lean, this.get(namespaceOf(object), nameOf(object))) ?? lean;
    const keys = this.#keysOf(kept);
    const objects = this.#byNamespace.get(namespaceOf(object)) ?? new Map<string, T>();
    this.#unindex(objects.get(nameOf(object)));
    this.#byNamespace.set(namespaceOf(object), objects.set(nameOf(object), kept));
    for (const key of keys) this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<T>()).add(kept));
    return kept;
  }

  #forget(object: T): void {
    const objects = this.#byNamespace.get(namespaceOf(object));
    const before = objects?.get(nameOf(object));
    if (!objects || !before) return;
    objects.delete(nameOf(object));
    this.#unindex(before);
    if (objects.size === 0) this.#byNamespace.delete(namespaceOf(object));
    this.#options.onChange(before);
  }

  #keysOf(object: T): string[] {
    return (this.#options.index?.(object) ?? []).map((key) => `${namespaceOf(object)}/${key}`);
  }

  #unindex(object: T | undefined): void {
    if (!object) return;
    for (const key of this.#keysOf(object)) {
      const found = this.#byKey.get(key);
      if (found?.delete(object) && found.size === 0) this.#byKey.delete(key);
    }
  }
}

const keyOf = (object: KubeObject): string => `${namespaceOf(object)}/${nameOf(object)}`;

/** An event may be older than what `wrote` has stored. One object's versions are numbers that only rise. */
function supersedes({ metadata: next }: KubeObject, { metadata: known }: KubeObject): boolean {
  return next?.uid !== known?.uid || !(Number(next?.resourceVersion) <= Number(known?.resourceVersion));
}
