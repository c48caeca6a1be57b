import type { V1Container, V1ResourceRequirements, V1Volume, V1VolumeMount } from "../kube/types.ts";
import type { Wish } from "./fit.ts";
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

/** An idle server fits in the request. CPU is limited only where it must be: throttling slows transfers. */
export const SERVER_WISH: Wish = {
  resources: { requests: { cpu: "50m", memory: "128Mi" }, limits: { memory: "1Gi" } },
  cpu: "1",
  modest: false,
};

export const givenResources = ({ spec }: Server): V1ResourceRequirements | undefined =>
  spec.pod.resources as V1ResourceRequirements | undefined;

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
    resources: server.fit.resources ?? givenResources(server) ?? SERVER_WISH.resources,
    terminationMessagePolicy: "FallbackToLogsOnError",
    volumeMounts: [{ name: CONFIG_VOLUME, mountPath: CONFIG_FOLDER, readOnly: true }, ...mounts],
  };
}

/** None is an emptyDir, for which `kubectl drain` would refuse the pod. */
export function serverVolumes(server: Server, config: { key: string; optional: boolean }): V1Volume[] {
  const items = [{ key: config.key, path: CONFIG_FILE }];
  return [
    { name: CONFIG_VOLUME, secret: { secretName: configSecretName(server.name), items, optional: config.optional } },
  ];
}

export function portOf(container: V1Container | undefined, port: keyof Ports): number | undefined {
  return container?.ports?.find(({ name }) => name === PortName[port])?.containerPort;
}
