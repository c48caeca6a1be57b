{{- /*
Helm refuses objects that another release has marked, even one that is uninstalled. So for CRDs that such a release has
left, this hook applies ours and marks them as this release's. From the next upgrade on, they are ordinary templates.
*/ -}}
{{- define "kubesmb.takeoverMetadata" -}}
name: {{ include "kubesmb.fullname" . }}-crds
labels:
  app.kubernetes.io/name: {{ include "kubesmb.name" . }}-crds
annotations:
  helm.sh/hook: pre-install,pre-upgrade
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end }}
{{- if and .Values.crds.install (include "kubesmb.crdsAreLeftOver" .) }}
{{- $name := print (include "kubesmb.fullname" .) "-crds" }}
{{- $owner := dict "meta.helm.sh/release-name" .Release.Name "meta.helm.sh/release-namespace" .Release.Namespace }}
{{- $crds := dict }}
{{- range $path, $_ := .Files.Glob "generated/*.yaml" }}
{{- $crd := include "kubesmb.crd" (list $ $path) | fromYaml }}
{{- $_ := merge $crd.metadata.annotations $owner }}
{{- $_ := set $crds $crd.metadata.name (toJson $crd) }}
{{- end }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "kubesmb.takeoverMetadata" . | nindent 2 }}
  namespace: {{ .Release.Namespace | quote }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "kubesmb.takeoverMetadata" . | nindent 2 }}
  namespace: {{ .Release.Namespace | quote }}
data: {{ toJson $crds }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "kubesmb.takeoverMetadata" . | nindent 2 }}
rules:
  - apiGroups: [apiextensions.k8s.io]
    resources: [customresourcedefinitions]
    resourceNames: {{ keys $crds | sortAlpha | toJson }}
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  {{- include "kubesmb.takeoverMetadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ .Release.Namespace | quote }}}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "kubesmb.takeoverMetadata" . | nindent 2 }}
    helm.sh/hook-weight: "1"
  namespace: {{ .Release.Namespace | quote }}
spec:
  backoffLimit: 3
  template:
    metadata:
      {{- include "kubesmb.briefPodMetadata" (list . "crds") | nindent 6 }}
    spec:
      restartPolicy: Never
      serviceAccountName: {{ $name }}
      {{- include "kubesmb.podSpec" . | nindent 6 }}
      volumes:
        - {name: crds, configMap: {name: {{ $name }}}}
      containers:
        - name: apply
          {{- include "kubesmb.container" . | nindent 10 }}
          volumeMounts:
            - {name: crds, mountPath: /crds}
          env:
            - {name: NODE_EXTRA_CA_CERTS, value: /var/run/secrets/kubernetes.io/serviceaccount/ca.crt}
          command:
            - node
            - --input-type=module
            - --eval
            - |
              import { readFileSync } from "node:fs";
              const token = readFileSync("/var/run/secrets/kubernetes.io/serviceaccount/token", "utf8");
              const headers = { authorization: `Bearer ${token}`, "content-type": "application/apply-patch+yaml" };
              const all = "https://kubernetes.default.svc/apis/apiextensions.k8s.io/v1/customresourcedefinitions";
              for (const name of {{ keys $crds | sortAlpha | toJson }}) {
                const request = { method: "PATCH", headers, body: readFileSync(`/crds/${name}`) };
                const reply = await fetch(`${all}/${name}?fieldManager=helm&force=true`, request);
                if (!reply.ok) throw new Error(await reply.text());
              }
{{- end }}
