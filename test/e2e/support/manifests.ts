import { readFileSync } from "node:fs";
import { join } from "node:path";
import { projectRoot } from "../../support/process.ts";
import { image } from "./cluster.ts";

const apiVersion = "kubesmb.io/v1alpha1";

export const disk = (storage = "1Gi") => ({ accessModes: ["ReadWriteOnce"], resources: { requests: { storage } } });

export function share(name: string, spec: object = {}) {
  return { apiVersion, kind: "SmbShare", metadata: { name }, spec: { storage: { claimTemplate: disk() }, ...spec } };
}

export const server = (name: string, spec: object = {}) => ({
  apiVersion,
  kind: "SmbServer",
  metadata: { name },
  spec,
});

export function secret(name: string, stringData: Record<string, string>) {
  return { apiVersion: "v1", kind: "Secret", metadata: { name }, stringData };
}

export function claim(name: string, spec: object = {}) {
  return { apiVersion: "v1", kind: "PersistentVolumeClaim", metadata: { name }, spec: { ...disk(), ...spec } };
}

/** A volume in a folder of the node, with a storage class of its own name. */
export function hostVolume(name: string, accessMode: string, type: "Directory" | "DirectoryOrCreate") {
  const hostPath = { path: `/run/${name}`, type };
  const spec = { capacity: { storage: "1Gi" }, accessModes: [accessMode], storageClassName: name, hostPath };
  return { apiVersion: "v1", kind: "PersistentVolume", metadata: { name }, spec };
}

export const user = (name: string, secretName = "passwords") => ({
  name,
  passwordSecretRef: { name: secretName, key: name },
});

/** An application that writes its pod's name to the volume "data". The cluster has no image but ours. */
export function appPod(name: string, shareName: string, spec: object = {}) {
  const container = {
    name: "app",
    image,
    command: ["sh", "-c", "trap exit TERM; hostname > /data/host.txt; sleep infinity & wait"],
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ["ALL"] } },
    volumeMounts: [{ name: "data", mountPath: "/data" }],
  };
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name, labels: { "kubesmb.io/share": shareName } },
    spec: {
      securityContext: { runAsNonRoot: true, fsGroup: 3000, seccompProfile: { type: "RuntimeDefault" } },
      containers: [container],
      volumes: [{ name: "data", emptyDir: {} }],
      ...spec,
    },
  };
}

export function deploymentOf({ metadata, spec }) {
  const labels = { ...metadata.labels, app: metadata.name };
  return {
    apiVersion: "apps/v1",
    kind: "Deployment",
    metadata: { name: metadata.name },
    spec: { selector: { matchLabels: { app: metadata.name } }, template: { metadata: { labels }, spec } },
  };
}

export const sidecarShare = (name: string, podVolume = "data") => share(name, { storage: { podVolume } });

export const projectFile = (path: string) => readFileSync(join(projectRoot, path), "utf8");

/** The first block of YAML in a page of the manual that has this text. */
export function fromManual(page: string, text: string) {
  const blocks = [...projectFile(page).matchAll(/```yaml\n(.*?)```/gs)].map(([, block]) => block!);
  return blocks.find((block) => block.includes(text))!;
}
