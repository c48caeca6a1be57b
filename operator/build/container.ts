import type { V1Container, V1ResourceRequirements, V1Volume, V1VolumeMount } from "../kube/types.ts";
import { configSecretName } from "./names.ts";
import { imageOf, type Server } from "./server.ts";

export const CONTAINER = "kubesmb";
export const PortName = { smb: "kubesmb-smb", metrics: "kubesmb-metrics" } as const;
export type Ports = Record<keyof typeof PortName, number>;

/** The image's user and group. */
export const DEFAULT_ID = 1000;

export const CONFIG_FILE = "config.json";
const CONFIG_FOLDER = "/etc/kubesmb";
const CONFIG_VOLUME = "kubesmb-config";
const SCRATCH_VOLUME = "kubesmb-tmp";

/** An idle server fits in the request. There is no CPU limit, since throttling shows as slow transfers. */
const DEFAULT_RESOURCES = { requests: { cpu: "50m", memory: "128Mi" }, limits: { memory: "1Gi" } };

export const mountPath = (volume: string): string => `/volumes/${volume}`;

/** What every container of ours has: the image, and what the `restricted` Pod Security Standard asks for. */
export function baseContainer(server: Server): V1Container {
  const image = imageOf(server);
  return {
    name: CONTAINER,
    image,
    imagePullPolicy: image === server.images.image ? server.images.imagePullPolicy : undefined,
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
  };
}

export function serverContainer(server: Server, ports: Ports, mounts: V1VolumeMount[]): V1Container {
  const listen = ["--listen", `:${ports.smb}`, "--metrics-listen", `:${ports.metrics}`];
  return {
    ...baseContainer(server),
    args: ["serve", "--config", `${CONFIG_FOLDER}/${CONFIG_FILE}`, ...listen],
    ports: [
      { name: PortName.smb, containerPort: ports.smb, protocol: "TCP" },
      { name: PortName.metrics, containerPort: ports.metrics, protocol: "TCP" },
    ],
    resources: (server.spec.pod.resources as V1ResourceRequirements | undefined) ?? DEFAULT_RESOURCES,
    terminationMessagePolicy: "FallbackToLogsOnError",
    volumeMounts: [
      { name: CONFIG_VOLUME, mountPath: CONFIG_FOLDER, readOnly: true },
      { name: SCRATCH_VOLUME, mountPath: "/tmp" },
      ...mounts,
    ],
  };
}

export function serverVolumes(server: Server, config: { key: string; optional: boolean }): V1Volume[] {
  const items = [{ key: config.key, path: CONFIG_FILE }];
  return [
    { name: CONFIG_VOLUME, secret: { secretName: configSecretName(server.name), items, optional: config.optional } },
    { name: SCRATCH_VOLUME, emptyDir: {} },
  ];
}

export function portOf(container: V1Container | undefined, port: keyof Ports): number | undefined {
  return container?.ports?.find(({ name }) => name === PortName[port])?.containerPort;
}
