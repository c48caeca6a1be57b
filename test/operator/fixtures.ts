import { smbShareSchema } from "../../crds/index.ts";
import { serverOf } from "../../operator/build/server.ts";

export const images = { image: "kubesmb:1", imagePullSecrets: [], forbidCustomImages: false };

export function shareOf(spec: object, name = "docs") {
  const metadata = { name, namespace: "team", uid: `uid-of-${name}` };
  return smbShareSchema.parse({ apiVersion: "kubesmb.io/v1alpha1", kind: "SmbShare", metadata, spec });
}

export const ownServer = (spec: object, settings = images) => serverOf(shareOf(spec), [], settings);

export function hostPod(name: string, spec: object = {}) {
  return {
    metadata: { name, labels: { "kubesmb.io/share": "docs" } },
    spec: {
      containers: [{ name: "app", volumeMounts: [{ name: "data", mountPath: "/data" }] }],
      volumes: [{ name: "data", emptyDir: {} }],
      ...spec,
    },
  };
}
