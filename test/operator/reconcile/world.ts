/** The real reconciler against an API server in memory, with just enough of a StatefulSet controller and a kubelet. */
import { setImmediate as settle } from "node:timers/promises";
import { onTestFinished, vi } from "vitest";
import { revisionOf } from "../../../crds/index.ts";
import { digest } from "../../../operator/build/digest.ts";
import { Label } from "../../../operator/build/names.ts";
import { ApiError } from "../../../operator/kube/errors.ts";
import { refusedPodsReader } from "../../../operator/kube/refused-pods.ts";
import { Caches } from "../../../operator/reconcile/caches.ts";
import { Reconciler } from "../../../operator/reconcile/reconciler.ts";
import { StatusWriter } from "../../../operator/status/writer.ts";
import { inject } from "../../../operator/webhook/admission.ts";

/** An object of any kind, as the API server keeps it. */
type Json = ReturnType<typeof JSON.parse>;

export const settings = { image: "k:1", imagePullSecrets: [], forbidCustomImages: false, clusterDomain: "c" };
const container = (status: object) => ({ containerStatuses: [{ name: "kubesmb", restartCount: 0, ...status }] });
export const RUNNING = { phase: "Running", podIP: "192.0.2.1", ...container({ ready: true, state: { running: {} } }) };
export const CRASHED = { phase: "Running", ...container({ lastState: { terminated: { exitCode: 137 } } }) };
export const NO_IMAGE = { phase: "Pending", ...container({ state: { waiting: { reason: "ImagePullBackOff" } } }) };

const copy = (value: Json) => value && JSON.parse(JSON.stringify(value));

function merged(old: Json, patch: Json): Json {
  if (typeof patch !== "object" || Array.isArray(patch)) return patch;
  const changes = Object.entries(patch).map(([key, it]) => [key, it === null ? undefined : merged(old?.[key], it)]);
  return { ...old, ...Object.fromEntries(changes) };
}

function selects(selector: string | undefined, object: Json) {
  const [key, value] = selector?.split("=") ?? [];
  const label = key && object.metadata.labels?.[key];
  return !key || (value ? label === value : label !== undefined);
}

export class World {
  /** Whether the API server refuses a write, or in which words. */
  refuses = (_verb: string, _plural: string, _object: Json): boolean | string => false;
  /** What a pod adds to its report, or changes in it. */
  reports = (_pod: Json): object => ({});
  /** The operator's clock, in milliseconds. */
  now = 0;
  /** Each request, as "VERB PLURAL", and the reason of each event. */
  readonly log: string[] = [];
  /** The name of each server that a change has queued. */
  readonly woken: string[] = [];
  /** The status that a new pod gets. */
  start = (pod: Json): object => (pod.spec.containers[0].image === "bad" ? NO_IMAGE : RUNNING);
  readonly #objects = new Map<string, Json>();
  readonly #watches: { plural: string; selector?: string; tell: (type: string, object: Json) => void }[] = [];
  #version = 1;
  #reconciler!: Reconciler;
  /** Replaces the operator with one that remembers nothing. */
  restart!: () => void;

  static async create(installation: object = {}) {
    const world = new World();
    const client: Json = world.#client();
    const stop = new AbortController();
    const clock = vi.spyOn(performance, "now").mockImplementation(() => world.now);
    onTestFinished(() => {
      stop.abort();
      clock.mockRestore();
    });
    const caches = new Caches(client, { namespaces: [], onChange: (_, name) => world.woken.push(name), onError() {} });
    await caches.start(stop.signal);
    const recordEvent = async (_about, _type, reason: string) => void world.log.push(reason);
    const policyOf = async () => ({ limits: [], quotas: [] });
    const fetchReport = async (pod: Json) => {
      const text = world.config(pod.metadata.labels["kubesmb.io/server"]);
      const shares = JSON.parse(text).shares.map(({ name }: Json) => ({ name }));
      return { revision: revisionOf(text), shares, ...world.reports(world.get("pods", pod.metadata.name)) };
    };
    world.restart = () => {
      world.#reconciler = new Reconciler(
        {
          client,
          caches,
          settings: { ...settings, ...installation },
          recordEvent,
          status: new StatusWriter(client, recordEvent),
          policyOf,
          refusedPodsIn: refusedPodsReader(client, Label.share),
        },
        { fetchReport, checkRoute: async () => undefined },
        () => {},
      );
    };
    world.restart();
    world.put("nodes", { metadata: { name: "node" } });
    return world;
  }

  get = (plural: string, name: string) => copy(this.#objects.get(`${plural}/${name}`));
  all = (plural: string) =>
    [...this.#objects].filter(([key]) => key.startsWith(`${plural}/`)).map(([, it]) => copy(it));
  share = (name: string, spec: object) => this.#resource("SmbShare", name, spec);
  server = (name: string, spec: object) => this.#resource("SmbServer", name, spec);
  claim = (name: string, mode = "ReadWriteOnce") =>
    this.put("persistentvolumeclaims", {
      metadata: { name },
      spec: { accessModes: [mode] },
      status: { phase: "Bound" },
    });
  condition = (name: string, type = "Ready") =>
    this.get("smbshares", name).status?.conditions.find((it: Json) => it.type === type);
  reason = (name: string, type?: string) => this.condition(name, type)?.reason;
  /** Gives the milliseconds after which the operator wants to look again. */
  reconcile = (name: string) => this.#reconciler.reconcile(`n/${name}`);

  /** Creates a labelled pod with the volume "data", as the webhook admits it. */
  host(name: string, share: string, metadata: object = {}) {
    const spec = { containers: [{ name: "app", image: "app" }], volumes: [{ name: "data", emptyDir: {} }] };
    const object = { metadata: { name, labels: { "kubesmb.io/share": share }, ...metadata }, spec };
    return this.put("pods", inject({ uid: `${name}-id`, object }, this.get("smbshares", share), settings));
  }

  config(server: string) {
    const { data = {} } = this.get("secrets", `${server}-smb-config`) ?? {};
    const key = Object.keys(data).find((it) => it.endsWith(".json"));
    return key ? atob(data[key]) : '{"shares":[]}';
  }

  put(plural: string, object: Json) {
    const old = this.get(plural, object.metadata.name);
    const metadata = {
      uid: old?.metadata.uid ?? `uid-${this.#version}`,
      creationTimestamp: "2020-01-01T00:00:00Z",
      ...object.metadata,
      namespace: "n",
      resourceVersion: String(++this.#version),
      generation: (old?.metadata.generation ?? 0) + Number(digest(old?.spec ?? 0) !== digest(object.spec ?? 0)),
    };
    const stored = copy({ ...object, metadata, status: object.status ?? old?.status });
    this.#objects.set(`${plural}/${metadata.name}`, stored);
    this.#tell(plural, "MODIFIED", stored);
    return copy(stored);
  }

  /** Lets the operator and the cluster take turns. The time between lets the operator ask a pod again. */
  async run(turns = 6) {
    for (let turn = 0; turn < turns; turn++) {
      const owners = [...this.all("smbshares"), ...this.all("smbservers")];
      const names = [
        ...owners.map(({ metadata }) => metadata.name),
        ...owners.flatMap(({ spec }) => spec.serverRef?.name ?? []),
      ];
      for (const name of new Set(names)) await this.reconcile(name);
      for (const set of this.all("statefulsets")) this.#control(set);
      for (const pod of this.all("pods")) if (!pod.status) this.put("pods", { ...pod, status: this.start(pod) });
      this.now += 210;
      await settle();
    }
  }

  #control(set: Json) {
    const { metadata, spec } = set.spec.template;
    const updateRevision = digest(set.spec.template);
    const status = { observedGeneration: set.metadata.generation, updateRevision, replicas: 1 };
    this.put("statefulsets", { ...set, status });
    const labels = { ...metadata.labels, "controller-revision-hash": updateRevision };
    for (const ordinal of [0, 1]) {
      const name = `${set.metadata.name}-${ordinal}`;
      if (ordinal >= set.spec.replicas) this.remove("pods", name);
      else if (!this.get("pods", name))
        this.put("pods", { metadata: { ...metadata, name, labels }, spec: { ...spec, nodeName: "node" } });
    }
  }

  #resource(kind: string, name: string, spec: object) {
    return this.put(`${kind.toLowerCase()}s`, { apiVersion: "kubesmb.io/v1alpha1", kind, metadata: { name }, spec });
  }

  #tell(plural: string, type: string, object: Json) {
    for (const it of this.#watches)
      if (it.plural === plural && selects(it.selector, object)) it.tell(type, copy(object));
  }

  remove(plural: string, name: string) {
    const object = this.get(plural, name);
    if (this.#objects.delete(`${plural}/${name}`)) this.#tell(plural, "DELETED", object);
    if (plural === "statefulsets") this.remove("pods", `${name}-0`);
  }

  #client() {
    const write = async (verb: string, plural: string, object: Json, dryRun = false) => {
      this.log.push(`${verb} ${plural}`);
      const refusal = this.refuses(verb, plural, object);
      if (refusal) throw new ApiError(403, refusal === true ? "a policy forbids it" : refusal);
      if (verb === "create" && plural === "persistentvolumeclaims") object = { ...object, status: { phase: "Bound" } };
      return dryRun ? object : this.put(plural, object);
    };
    return {
      call: async () => ({ items: [], metadata: { resourceVersion: "1" } }),
      watch: ({ plural }: Json, { query }: Json, tell: Json) => {
        this.#watches.push({ plural, selector: query?.labelSelector, tell });
        return new Promise(() => {});
      },
      get: async ({ plural }: Json, { name }: Json) => {
        this.log.push(`get ${plural}`);
        return this.get(plural, name);
      },
      list: async ({ plural }: Json) => {
        this.log.push(`list ${plural}`);
        return this.all(plural);
      },
      create: ({ plural }: Json, object: Json, call: Json) => write("create", plural, object, !!call?.query?.dryRun),
      apply: ({ plural }: Json, object: Json) => write("apply", plural, object),
      applyNew: async ({ plural }: Json, object: Json) =>
        this.get(plural, object.metadata.name) ? undefined : write("apply", plural, object),
      merge: async ({ plural }: Json, { name }: Json, patch: Json) => {
        if (!this.get(plural, name)) throw new ApiError(404, "not found");
        return write("patch", plural, merged(this.get(plural, name), patch));
      },
      remove: async ({ plural }: Json, object: Json) => this.remove(plural, object.metadata.name),
    };
  }
}

export const storage = { claimName: "a-data" };

/** A world in which share "a" is served by its own pod, whose uid is given. */
export async function serving(spec: object = {}) {
  const world = await World.create();
  world.claim("a-data");
  world.share("a", { storage, ...spec });
  await world.run(4);
  return { world, uid: world.get("pods", "a-smb-0").metadata.uid };
}

/** A world in which share "a" is served by the sidecar of pod "host". */
export async function servingInSidecar(spec: object = {}, metadata: object = {}) {
  const world = await World.create();
  world.share("a", { storage: { podVolume: "data" }, ...spec });
  world.host("host", "a", metadata);
  await world.run(4);
  return world;
}
