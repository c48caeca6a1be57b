import type { SmbShare } from "../../crds/index.ts";
import type { V1PersistentVolumeClaim, V1PersistentVolumeClaimSpec } from "../kube/types.ts";
import { Label, metadataFor, ownedBy, templateClaimName } from "./names.ts";

/** Only `reclaimPolicy: Delete` gives the claim an owner, and with it to the garbage collector. */
export function claimFor(share: SmbShare): V1PersistentVolumeClaim {
  const { claimTemplate, reclaimPolicy } = share.spec.storage;
  return {
    apiVersion: "v1",
    kind: "PersistentVolumeClaim",
    metadata: {
      ...metadataFor(share, templateClaimName(share), { [Label.share]: share.metadata.name }),
      ownerReferences: reclaimPolicy === "Delete" ? ownedBy(share) : undefined,
    },
    spec: claimTemplate as V1PersistentVolumeClaimSpec,
  };
}
