/** What the caches keep of Secrets, pods and shares. */
import { CONTAINER } from "../build/container.ts";
import { Annotation, awaitedOn, Label, MANAGER, shareList, sharesOn } from "../build/names.ts";
import type { CustomObject } from "../kube/resources.ts";
import type { V1Container, V1Pod, V1PodSpec, V1Secret } from "../kube/types.ts";

/** Other annotations go too: `kubectl apply` keeps a copy of a Secret's data in one. */
export function identityOnly({ metadata = {} }: V1Secret): V1Secret {
  const { name, namespace, uid, resourceVersion, labels, ownerReferences } = metadata;
  const identity = { name, namespace, uid, resourceVersion };
  if (labels?.[Label.managedBy] !== MANAGER) return { metadata: identity };
  const annotations = {
    [Annotation.shares]: shareList(sharesOn({ metadata })),
    [Annotation.awaited]: shareList(awaitedOn({ metadata })),
  };
  return { metadata: { ...identity, labels, annotations, ownerReferences } };
}

/** A new status leaves the very same spec, which then need not be parsed again. */
export function keepingSpec(share: CustomObject, before: CustomObject | undefined): CustomObject {
  const { uid, generation } = share.metadata ?? {};
  const same = generation && generation === before?.metadata?.generation && uid === before.metadata.uid;
  return same ? { ...share, spec: before.spec } : share;
}

type Identity = Pick<NonNullable<V1PodSpec["securityContext"]>, "runAsUser" | "runAsGroup" | "fsGroup">;

const identity = ({ runAsUser, runAsGroup, fsGroup }: Identity = {}): Identity => ({ runAsUser, runAsGroup, fsGroup });

/** A host's environment may hold credentials, and a thousand whole pods take room. */
export function leanPod({ metadata = {}, spec, status }: V1Pod): V1Pod {
  const lean = ({ name, ports, volumeMounts, securityContext }: V1Container): V1Container =>
    name === CONTAINER ? { name, ports, volumeMounts, securityContext: identity(securityContext) } : { name };
  const { "kubectl.kubernetes.io/last-applied-configuration": _, ...annotations } = metadata.annotations ?? {};
  return {
    metadata: { ...metadata, annotations },
    spec: {
      containers: spec?.containers.map(lean) ?? [],
      initContainers: spec?.initContainers?.map(lean),
      volumes: spec?.volumes,
      securityContext: identity(spec?.securityContext),
      nodeName: spec?.nodeName,
      readinessGates: spec?.readinessGates,
      hostNetwork: spec?.hostNetwork,
    },
    status,
  };
}
