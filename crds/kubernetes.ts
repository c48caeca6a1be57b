/** The parts of Kubernetes' own API that our resources embed. They are spelled out so that a typo is refused. */
import { z } from "zod";
import { objectName } from "./rules.ts";

const strings = z.array(z.string());
export const stringMap = z.record(z.string(), z.string());

export const objectMeta = z.strictObject({
  name: z.string(),
  namespace: z.string().optional(),
  labels: stringMap.optional(),
  annotations: stringMap.optional(),
  uid: z.string().optional(),
  resourceVersion: z.string().optional(),
  generation: z.int().optional(),
  creationTimestamp: z.string().optional(),
  deletionTimestamp: z.string().optional(),
  deletionGracePeriodSeconds: z.int().optional(),
  generateName: z.string().optional(),
  selfLink: z.string().optional(),
  finalizers: strings.optional(),
  ownerReferences: z.array(z.unknown()).optional(),
  managedFields: z.array(z.unknown()).optional(),
});

const QUANTITY = /^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$/;
const QUANTITY_HINT = 'must be a quantity such as 10Gi, 500m or "0.5"';

const quantity = z
  .union([z.int({ error: QUANTITY_HINT }), z.string().regex(QUANTITY, { error: QUANTITY_HINT })], {
    error: QUANTITY_HINT,
  })
  .meta({ "x-kubernetes-int-or-string": true, pattern: QUANTITY.source });

export const resources = z.strictObject({
  requests: z.record(z.string(), quantity).optional(),
  limits: z.record(z.string(), quantity).optional(),
});

const labelSelector = z.strictObject({
  matchLabels: stringMap.optional(),
  matchExpressions: z
    .array(
      z.strictObject({
        key: z.string(),
        operator: z.enum(["In", "NotIn", "Exists", "DoesNotExist"]),
        values: strings.optional(),
      }),
    )
    .optional(),
});

const dataSource = z.strictObject({ apiGroup: z.string().optional(), kind: z.string(), name: z.string() });

export const claimSpec = z.strictObject({
  accessModes: z
    .array(z.enum(["ReadWriteOnce", "ReadWriteOncePod", "ReadWriteMany", "ReadOnlyMany"]))
    .min(1)
    .default(["ReadWriteOnce"])
    .describe("How the volume may be mounted. One pod serves a share, so ReadWriteOnce is enough."),
  resources: z
    .strictObject({
      requests: z.strictObject({ storage: quantity }),
      limits: z.strictObject({ storage: quantity }).optional(),
    })
    .describe("The size, as `requests.storage`. Raise it to grow the claim."),
  storageClassName: z.string().optional().describe("The StorageClass. Without it, the cluster's default."),
  volumeMode: z.enum(["Filesystem"]).optional().describe("A share needs a file system."),
  volumeName: z.string().optional().describe("Binds the claim to this PersistentVolume."),
  volumeAttributesClassName: z.string().optional().describe("The VolumeAttributesClass."),
  selector: labelSelector.optional().describe("Chooses among PersistentVolumes by label."),
  dataSource: dataSource.optional().describe("A snapshot or claim to fill the volume from."),
  dataSourceRef: dataSource
    .extend({ namespace: z.string().optional() })
    .optional()
    .describe("Any populator to fill the volume from."),
});

const id = z.int32().min(0);
const profile = z.strictObject({
  type: z.enum(["RuntimeDefault", "Localhost", "Unconfined"]),
  localhostProfile: z.string().optional(),
});

export const podSecurityContext = z
  .strictObject({
    runAsUser: id,
    runAsGroup: id,
    runAsNonRoot: z.boolean(),
    fsGroup: id,
    fsGroupChangePolicy: z.enum(["OnRootMismatch", "Always"]),
    supplementalGroups: z.array(id),
    supplementalGroupsPolicy: z.enum(["Merge", "Strict"]),
    seccompProfile: profile,
    appArmorProfile: profile,
    seLinuxOptions: z
      .strictObject({ user: z.string(), role: z.string(), type: z.string(), level: z.string() })
      .partial(),
    seLinuxChangePolicy: z.enum(["MountOption", "Recursive"]),
    sysctls: z.array(z.strictObject({ name: z.string(), value: z.string() })),
  })
  .partial();

export const toleration = z
  .strictObject({
    key: z.string(),
    operator: z.enum(["Exists", "Equal", "Gt", "Lt"]),
    value: z.string(),
    effect: z.enum(["", "NoSchedule", "PreferNoSchedule", "NoExecute"]),
    tolerationSeconds: z.int(),
  })
  .partial();

const nodeRequirements = z.array(
  z.strictObject({
    key: z.string(),
    operator: z.enum(["In", "NotIn", "Exists", "DoesNotExist", "Gt", "Lt"]),
    values: strings.optional(),
  }),
);
const nodeTerm = z.strictObject({ matchExpressions: nodeRequirements, matchFields: nodeRequirements }).partial();
const weight = z.int().min(1).max(100);

const podTerm = z.strictObject({
  topologyKey: z.string(),
  labelSelector: labelSelector.optional(),
  namespaceSelector: labelSelector.optional(),
  namespaces: strings.optional(),
  matchLabelKeys: strings.optional(),
  mismatchLabelKeys: strings.optional(),
});

const podAffinity = z
  .strictObject({
    requiredDuringSchedulingIgnoredDuringExecution: z.array(podTerm),
    preferredDuringSchedulingIgnoredDuringExecution: z.array(z.strictObject({ weight, podAffinityTerm: podTerm })),
  })
  .partial();

const nodeAffinity = z
  .strictObject({
    requiredDuringSchedulingIgnoredDuringExecution: z.strictObject({ nodeSelectorTerms: z.array(nodeTerm) }),
    preferredDuringSchedulingIgnoredDuringExecution: z.array(z.strictObject({ weight, preference: nodeTerm })),
  })
  .partial();

export const affinity = z.strictObject({ nodeAffinity, podAffinity, podAntiAffinity: podAffinity }).partial();

export const localReference = z.strictObject({ name: objectName.describe("Its name, in this namespace.") });
