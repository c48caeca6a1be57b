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
{{ .Values.image.repository }}:{{ default .Chart.AppVersion .Values.image.tag }}
{{- end }}

{{/* What the operator's pod and the test's pod share. */}}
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
