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

const DECIMAL_EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

export function parseQuantity(quantity: string | number = 0): number {
  const [, number, prefix, binary] = /^(.*?)(?:([numkKMGTPE])(i)?)?$/.exec(String(quantity)) ?? [];
  if (!prefix) return Number(number);
  return Number(number) * (binary ? 1024 ** ("KMGTPE".indexOf(prefix) + 1) : 10 ** (DECIMAL_EXPONENTS[prefix] ?? 0));
}
