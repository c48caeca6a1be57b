import { secretNamesOf } from "../../crds/index.ts";
import { claimNameOf, Label, MANAGER, type Role, sharesOn } from "../build/names.ts";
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
import type { V1PersistentVolumeClaim, V1Pod, V1Secret, V1Service, V1StatefulSet } from "../kube/types.ts";
import { isFault } from "../status/fault.ts";
import { parseShare, serverNameOf, serverRefOf } from "./parse.ts";
import { identityOnly, leanPod } from "./trim.ts";

export interface CacheOptions {
  namespaces: string[];
  /** Something changed that bears on the server of this name. */
  onChange: (namespace: string, server: string) => void;
  onError: (resource: Resource, error: unknown) => void;
}

/** All that the operator watches, and which servers each change bears on. */
export class Caches {
  readonly shares: Informer<CustomObject>;
  readonly servers: Informer<CustomObject>;
  /** Metadata alone: a Secret's data is fetched when a share needs it. */
  readonly secrets: Informer<V1Secret>;
  readonly claims: Informer<V1PersistentVolumeClaim>;
  readonly services: Informer<V1Service>;
  readonly statefulSets: Informer<V1StatefulSet>;
  /** Servers, preparers, and pods with a sidecar. */
  readonly pods: Informer<V1Pod>;
  /** Pods that ask for a sidecar, with or without one. */
  readonly labelledPods: Informer<V1Pod>;
  readonly #all: { start(signal: AbortSignal): Promise<void> }[] = [];

  constructor(client: KubeClient, { namespaces, onChange, onError }: CacheOptions) {
    const watch = <T extends KubeObject>(
      resource: Resource<T>,
      bearsOn: (object: T) => string[],
      options?: Partial<InformerOptions<T>>,
    ): Informer<T> => {
      const informer = new Informer(client, resource, {
        ...options,
        namespaces,
        onChange: (object) => {
          for (const server of bearsOn(object)) onChange(namespaceOf(object), server);
        },
        onError: (error) => onError(resource, error),
      });
      this.#all.push(informer);
      return informer;
    };
    const managed = { labelSelector: `${Label.managedBy}=${MANAGER}` };

    const usersOf = (kind: Reference, object: KubeObject): string[] =>
      this.shares.find(namespaceOf(object), `${kind}/${nameOf(object)}`).map(serverNameOf);

    this.shares = watch(resources.shares, (share) => [nameOf(share), serverNameOf(share)], { index: referencesOf });
    this.servers = watch(resources.servers, (server) => [nameOf(server)]);
    this.secrets = watch(resources.secrets, (it) => [...byServer(it), ...usersOf("secret", it)], {
      metadataOnly: true,
      trim: identityOnly,
      index: (secret) => keys("share", sharesOn(secret)),
    });
    this.claims = watch(resources.claims, (claim) => usersOf("claim", claim));
    this.services = watch(resources.services, byServer, managed);
    this.statefulSets = watch(resources.statefulSets, byServer, managed);
    this.pods = watch(resources.pods, byServer, {
      labelSelector: Label.role,
      trim: leanPod,
      index: (pod) => [...keys("server", byServer(pod)), ...keys("share", sharesOn(pod))],
    });
    this.labelledPods = watch(resources.pods, byShare, { labelSelector: Label.share, trim: leanPod, index: byShare });
  }

  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#all.map((informer) => informer.start(signal)));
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
}

type Reference = "server" | "share" | "secret" | "claim";

function keys(kind: Reference, names: (string | undefined)[]): string[] {
  return names.filter(Boolean).map((name) => `${kind}/${name}`);
}

function referencesOf(raw: CustomObject): string[] {
  const share = parseShare(raw);
  const server = keys("server", [serverRefOf(raw)]);
  if (isFault(share)) return server;
  return [...server, ...keys("secret", secretNamesOf(share)), ...keys("claim", [claimNameOf(share)])];
}

function labelled(label: string): (object: KubeObject) => string[] {
  return ({ metadata }) => (metadata?.labels?.[label] ? [metadata.labels[label]] : []);
}

const byServer = labelled(Label.server);
const byShare = labelled(Label.share);
