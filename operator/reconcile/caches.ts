import type { V1Container, V1PersistentVolumeClaim, V1Pod, V1Secret, V1Service, V1StatefulSet } from "../kube/types.ts";
import { type SmbShare, secretNamesOf } from "../../crds/index.ts";
import { CONTAINER } from "../build/container.ts";
import { claimNameOf, Label, MANAGER } from "../build/names.ts";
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
import { parseShare, serverNameOf } from "./parse.ts";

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
      bearsOn: (object: T) => (string | undefined)[],
      options?: Partial<InformerOptions<T>>,
    ): Informer<T> => {
      const informer = new Informer(client, resource, {
        ...options,
        namespaces,
        onChange: (object) => {
          for (const server of bearsOn(object)) if (server) onChange(namespaceOf(object), server);
        },
        onError: (error) => onError(resource, error),
      });
      this.#all.push(informer);
      return informer;
    };
    const labelled = (label: string) => (object: KubeObject) => [object.metadata?.labels?.[label]];
    const byServer = labelled(Label.server);
    const managed = { labelSelector: `${Label.managedBy}=${MANAGER}` };

    this.shares = watch(resources.shares, (share) => [nameOf(share), serverNameOf(share)]);
    this.servers = watch(resources.servers, (server) => [nameOf(server)]);
    this.secrets = watch(resources.secrets, (it) => [...byServer(it), ...this.#usersOf(it, secretNamesOf)], {
      metadataOnly: true,
      trim: identityOnly,
    });
    this.claims = watch(resources.claims, (claim) => this.#usersOf(claim, (share) => [claimNameOf(share)]));
    this.services = watch(resources.services, byServer, managed);
    this.statefulSets = watch(resources.statefulSets, byServer, managed);
    this.pods = watch(resources.pods, byServer, { labelSelector: Label.role, trim: leanPod });
    this.labelledPods = watch(resources.pods, labelled(Label.share), { labelSelector: Label.share, trim: leanPod });
  }

  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#all.map((informer) => informer.start(signal)));
  }

  #usersOf(object: KubeObject, references: (share: SmbShare) => unknown[]): string[] {
    const refers = (raw: CustomObject): boolean => {
      const share = parseShare(raw);
      return "spec" in share && references(share).includes(nameOf(object));
    };
    return this.shares.list(namespaceOf(object)).filter(refers).map(serverNameOf);
  }
}

/** Annotations go too: `kubectl apply` keeps a copy of a Secret's data in one. */
function identityOnly({ metadata = {} }: V1Secret): V1Secret {
  const { name, namespace, uid, resourceVersion, labels, ownerReferences } = metadata;
  const ours = labels?.[Label.managedBy] === MANAGER;
  return { metadata: { name, namespace, uid, resourceVersion, ...(ours && { labels, ownerReferences }) } };
}

/** A host's environment may hold credentials, and a thousand whole pods take room. */
function leanPod({ metadata = {}, spec, status }: V1Pod): V1Pod {
  const lean = ({ name, ports, volumeMounts }: V1Container): V1Container =>
    name === CONTAINER ? { name, ports, volumeMounts } : { name };
  const { "kubectl.kubernetes.io/last-applied-configuration": _, ...annotations } = metadata.annotations ?? {};
  return {
    metadata: { ...metadata, annotations },
    spec: {
      containers: spec?.containers.map(lean) ?? [],
      initContainers: spec?.initContainers?.map(lean),
      volumes: spec?.volumes,
      hostNetwork: spec?.hostNetwork,
    },
    status,
  };
}
