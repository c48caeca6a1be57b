{{- define "kubesmb.name" -}}
{{- default .Chart.Name .Values.nameOverride | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{- define "kubesmb.fullname" -}}
{{- $name := include "kubesmb.name" . -}}
{{- $full := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{- default $full .Values.fullnameOverride | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{/* Selects the operator's pods. */}}
{{- define "kubesmb.selectorLabels" -}}
app.kubernetes.io/name: {{ include "kubesmb.name" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "kubesmb.labels" -}}
{{ include "kubesmb.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The metadata of an object that is named after the release, in its namespace. */}}
{{- define "kubesmb.metadata" -}}
name: {{ include "kubesmb.fullname" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "kubesmb.labels" . | nindent 2 }}
{{- end }}

{{- define "kubesmb.image" -}}
{{- $tag := default .Chart.AppVersion .Values.image.tag -}}
{{- /* Helm reads a number in a values file as a float, which holds 15 digits and prints with an exponent. */ -}}
{{- if kindIs "float64" $tag -}}
{{- if ge $tag 1e15 }}{{ fail "image.tag has too many digits to be read as a number: put it in quotes" }}{{ end -}}
{{- $tag = int64 $tag -}}
{{- end -}}
{{ .Values.image.repository }}:{{ $tag }}
{{- end }}

{{/* One CRD. Takes the root and the file's path. */}}
{{- define "kubesmb.crd" -}}
{{- $root := index . 0 }}
{{- $crd := $root.Files.Get (index . 1) | fromYaml }}
{{- /* Deleting a CRD would delete every share. */}}
{{- $keep := dict "helm.sh/resource-policy" "keep" "argocd.argoproj.io/sync-options" "Delete=false,Prune=false" }}
{{- $_ := set $crd.metadata "annotations" $keep }}
{{- $_ := set $crd.metadata "labels" (include "kubesmb.labels" $root | fromYaml) }}
{{- toYaml $crd }}
{{- end }}

{{/* Not empty if the cluster has our CRDs from another release, whose operator is gone. */}}
{{- define "kubesmb.crdsAreLeftOver" -}}
{{- $crd := lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" "smbshares.kubesmb.io" }}
{{- $name := dig "metadata" "annotations" "meta.helm.sh/release-name" "" $crd }}
{{- $namespace := dig "metadata" "annotations" "meta.helm.sh/release-namespace" "" $crd }}
{{- if and $name (or (ne $name .Release.Name) (ne $namespace .Release.Namespace)) }}
{{- $gone := true }}
{{- range (lookup "apps/v1" "Deployment" $namespace "").items }}
{{- if eq (dig "metadata" "annotations" "meta.helm.sh/release-name" "" .) $name }}{{ $gone = false }}{{ end }}
{{- end }}
{{- if $gone }}true{{ end }}
{{- end }}
{{- end }}

{{/* For a pod that ends, which a mesh's proxy would prevent. Takes the root and a suffix for its name. */}}
{{- define "kubesmb.briefPodMetadata" -}}
labels:
  app.kubernetes.io/name: {{ include "kubesmb.name" (index . 0) }}-{{ index . 1 }}
  sidecar.istio.io/inject: "false"
annotations:
  linkerd.io/inject: disabled
{{- end }}

{{/* What all of the chart's pods share. */}}
{{- define "kubesmb.podSpec" -}}
enableServiceLinks: false
{{- range $field, $value := pick .Values "nodeSelector" "tolerations" "priorityClassName" | merge (dict "securityContext" .Values.podSecurityContext) }}
{{- with $value }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "kubesmb.container" -}}
image: {{ include "kubesmb.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- with .Values.resources }}
resources:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
