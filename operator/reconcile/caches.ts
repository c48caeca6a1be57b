import { domainSecretNamesOf, secretNamesOf } from "../../crds/index.ts";
import { mountPath } from "../build/container.ts";
import { awaitedOn, claimNameOf, Label, MANAGER, type Role, sharesOn } from "../build/names.ts";
import type { KubeClient } from "../kube/client.ts";
import { Informer, type InformerOptions } from "../kube/informer.ts";
import {
  type CustomObject,
  type KubeObject,
  nameOf,
  namespaceOf,
  type Resource,
  resources,
} from "../kube/resources.ts";
import type {
  V1PersistentVolumeClaim,
  V1Pod,
  V1PodDisruptionBudget,
  V1Secret,
  V1Service,
  V1StatefulSet,
} from "../kube/types.ts";
import { isFault } from "../status/fault.ts";
import { containerOf, mayRun } from "../status/pod.ts";
import { type Folder, folderKeys, overlap, overlappingKeys, writtenFolder } from "./folders.ts";
import { parseServer, parseShare, serverNameOf, serverRefOf } from "./parse.ts";
import { identityOnly, keepingSpec, leanPod } from "./trim.ts";

const BURST_MS = 100;

export interface CacheOptions {
  namespaces: string[];
  /** Something changed that bears on the server of this name. */
  onChange: (namespace: string, server: string) => void;
  /** `isNews` is false while one error repeats. */
  onError: (resource: Resource, error: unknown, namespace: string | undefined, isNews: boolean) => void;
}

/** Any of the caches. */
export type Watched = Pick<Informer<KubeObject>, "resource" | "scopes" | "scopeOf" | "start">;

/** All that the operator watches, and which servers each change bears on. */
export class Caches {
  readonly shares: Informer<CustomObject>;
  readonly servers: Informer<CustomObject>;
  /** Metadata alone: a Secret's data is fetched when a share needs it. */
  readonly secrets: Informer<V1Secret>;
  readonly claims: Informer<V1PersistentVolumeClaim>;
  readonly services: Informer<V1Service>;
  readonly statefulSets: Informer<V1StatefulSet>;
  readonly budgets: Informer<V1PodDisruptionBudget>;
  /** Servers, their stand-ins, and pods with a sidecar. */
  readonly pods: Informer<V1Pod>;
  /** Pods that ask for a sidecar, with or without one. */
  readonly labelledPods: Informer<V1Pod>;
  readonly all: Watched[] = [];
  /** Without these, nothing can be done in a namespace. */
  readonly essential: Watched[];
  readonly #onChange: CacheOptions["onChange"];
  /** By `NAMESPACE/CLAIM/PATH`: the writers there that have just changed, of which their rivals have yet to hear. */
  readonly #stirred = new Map<string, Set<string | undefined>>();

  constructor(client: KubeClient, { namespaces, onChange, onError }: CacheOptions) {
    this.#onChange = onChange;
    const watch = <T extends KubeObject>(
      resource: Resource<T>,
      bearsOn: (object: T) => string[],
      options?: Partial<InformerOptions<T>>,
    ): Informer<T> => {
      const informer: Informer<T> = new Informer(client, resource, {
        ...options,
        namespaces,
        onChange: (object) => {
          for (const server of new Set(bearsOn(object))) onChange(namespaceOf(object), server);
        },
        onListed: (scope) => {
          const named = [this.shares, this.servers].flatMap((cache) => cache.list(scope));
          for (const it of named) for (const name of [nameOf(it), serverNameOf(it)]) onChange(namespaceOf(it), name);
        },
        onError: (error, scope) => {
          const last = informer.scopeOf(scope ?? "")?.failure?.message;
          onError(resource, error, scope, !last || !String(error).endsWith(last));
        },
      });
      this.all.push(informer);
      return informer;
    };
    const managed = { labelSelector: `${Label.managedBy}=${MANAGER}` };

    // Its own server, and any that it has yet to leave.
    const serversOf = (share: CustomObject): string[] => [
      serverNameOf(share),
      ...this.holdersOf(namespaceOf(share), nameOf(share)).secrets.flatMap(byServer),
    ];
    const usersOf = (kind: Reference, object: KubeObject): string[] =>
      this.shares.find(namespaceOf(object), `${kind}/${nameOf(object)}`).flatMap(serversOf);
    const bearsOnShare = (share: CustomObject): string[] => {
      this.#wakeNeighbours(namespaceOf(share), serverNameOf(share), [this.#folderIn(share)]);
      return [nameOf(share), ...serversOf(share)];
    };
    const bearsOnSecret = (secret: V1Secret): string[] => {
      const named = (names: string[]) => names.flatMap((name) => this.shares.get(namespaceOf(secret), name) ?? []);
      const folders = named(sharesOn(secret)).map((share) => this.#folderIn(share));
      this.#wakeNeighbours(namespaceOf(secret), byServer(secret)[0], folders);
      const givers = named(awaitedOn(secret)).flatMap(serversOf);
      const keyed = this.servers.find(namespaceOf(secret), `secret/${nameOf(secret)}`).map(nameOf);
      return [...byServer(secret), ...keyed, ...usersOf("secret", secret), ...givers];
    };
    const bearsOnPod = (pod: V1Pod): string[] => {
      const [[server = ""], claim] = [byServer(pod), sidecarClaim(pod)];
      const share = claim && this.shares.get(namespaceOf(pod), server);
      if (share) this.#wakeNeighbours(namespaceOf(pod), server, [this.#folderIn(share, claim)]);
      return byServer(pod);
    };

    this.shares = watch(resources.shares, bearsOnShare, { trim: keepingSpec, index: referencesOf });
    this.servers = watch(resources.servers, (server) => [nameOf(server)], { index: secretsOfServer });
    this.secrets = watch(resources.secrets, bearsOnSecret, {
      metadataOnly: true,
      trim: identityOnly,
      index: (secret) => keys("share", sharesOn(secret)),
    });
    this.claims = watch(resources.claims, (claim) => usersOf("claim", claim));
    this.services = watch(resources.services, byServer, managed);
    this.statefulSets = watch(resources.statefulSets, byServer, managed);
    this.budgets = watch(resources.budgets, byServer, managed);
    this.pods = watch(resources.pods, bearsOnPod, {
      labelSelector: Label.role,
      trim: leanPod,
      index: (pod) => [
        ...keys("server", byServer(pod)),
        ...keys("share", sharesOn(pod)),
        ...keys("claim", [sidecarClaim(pod)]),
      ],
    });
    this.labelledPods = watch(resources.pods, byShare, { labelSelector: Label.share, trim: leanPod, index: byShare });
    this.essential = [this.shares, this.secrets, this.pods, this.labelledPods];
  }

  /** Resolves once every cache is full in every namespace, which one that cannot be read may put off for ever. */
  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(this.all.map((informer) => informer.start(signal)));
  }

  /** The shares that name this server in `serverRef`. */
  membersOf(namespace: string, server: string): CustomObject[] {
    return this.shares.find(namespace, `server/${server}`);
  }

  podsOf(namespace: string, server: string, role: Role): V1Pod[] {
    return this.pods.find(namespace, `server/${server}`).filter((pod) => pod.metadata?.labels?.[Label.role] === role);
  }

  /** The config Secrets and the pods that are marked with this share. */
  holdersOf(namespace: string, share: string): { secrets: V1Secret[]; pods: V1Pod[] } {
    const key = `share/${share}`;
    return { secrets: this.secrets.find(namespace, key), pods: this.pods.find(namespace, key) };
  }

  /** The folder that a share writes to, on the claim that it names or that its sidecar has mounted. */
  folderOf(namespace: string, name: string): Folder | undefined {
    const share = this.shares.get(namespace, name);
    return share && this.#folderIn(share);
  }

  /** The shares that write to this folder, to one inside it or to one around it. */
  writersAround(namespace: string, folder: Folder): CustomObject[] {
    const inSidecars = this.pods
      .find(namespace, `claim/${folder.claim}`)
      .flatMap(byServer)
      .flatMap((name) => this.shares.get(namespace, name) ?? [])
      .filter((share) => {
        const theirs = this.#folderIn(share);
        return theirs && overlap(folder, theirs);
      });
    return [...new Set([...overlappingKeys(folder).flatMap((key) => this.shares.find(namespace, key)), ...inSidecars])];
  }

  /** Wakes the other servers that write to these folders, once for a burst of changes. */
  #wakeNeighbours(namespace: string, server: string | undefined, folders: (Folder | undefined)[]): void {
    for (const folder of folders.filter((it) => it !== undefined)) {
      const key = `${namespace}/${folder.claim}${folder.path}`;
      if (!this.#stirred.has(key)) setTimeout(() => this.#wake(key, namespace, folder), BURST_MS).unref();
      this.#stirred.set(key, (this.#stirred.get(key) ?? new Set()).add(server));
    }
  }

  #wake(key: string, namespace: string, folder: Folder): void {
    const changed = [...(this.#stirred.get(key) ?? [])];
    this.#stirred.delete(key);
    for (const server of new Set(this.writersAround(namespace, folder).map(serverNameOf))) {
      if (changed.some((it) => it !== server)) this.#onChange(namespace, server);
    }
  }

  #folderIn(raw: CustomObject, claim?: string): Folder | undefined {
    const share = parseShare(raw);
    if (isFault(share)) return undefined;
    const mounted = () => this.podsOf(namespaceOf(raw), nameOf(raw), "sidecar").map(sidecarClaim).find(Boolean);
    return writtenFolder(share, claim ?? claimNameOf(share) ?? mounted());
  }
}

type Reference = "server" | "share" | "secret" | "claim";

function keys(kind: Reference, names: (string | undefined)[]): string[] {
  return names.filter(Boolean).map((name) => `${kind}/${name}`);
}

function referencesOf(raw: CustomObject): string[] {
  const share = parseShare(raw);
  const server = keys("server", [serverRefOf(raw)]);
  if (isFault(share)) return server;
  const secrets = [...secretNamesOf(share), ...domainSecretNamesOf(share.spec.server?.domain)];
  const claim = claimNameOf(share);
  const folder = writtenFolder(share, claim);
  return [...server, ...keys("secret", secrets), ...keys("claim", [claim]), ...(folder ? folderKeys(folder) : [])];
}

function secretsOfServer(raw: CustomObject): string[] {
  const server = parseServer(raw);
  return isFault(server) ? [] : keys("secret", domainSecretNamesOf(server.spec.domain));
}

/** The claim behind the volume that this pod's sidecar is serving. */
function sidecarClaim(pod: V1Pod): string | undefined {
  if (!pod.metadata?.labels?.[Label.sidecar] || sharesOn(pod).length === 0 || !mayRun(pod)) return undefined;
  const mount = containerOf(pod)?.volumeMounts?.find((it) => it.mountPath === mountPath(it.name));
  const volume = pod.spec?.volumes?.find(({ name }) => name === mount?.name);
  return volume?.ephemeral ? `${nameOf(pod)}-${volume.name}` : volume?.persistentVolumeClaim?.claimName;
}

function labelled(label: string): (object: KubeObject) => string[] {
  return ({ metadata }) => (metadata?.labels?.[label] ? [metadata.labels[label]] : []);
}

const byServer = labelled(Label.server);
const byShare = labelled(Label.share);
