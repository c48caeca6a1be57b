{{- $values := .Values.monitoring.dashboards }}
{{- $namespace := $values.namespace | default .Release.Namespace }}
{{- range $board := list "fleet" "share" }}
{{- $name := printf "%s-dashboard-%s" (include "kubesmb.fullname" $) $board }}
{{- $json := $.Files.Get (printf "monitoring/%s.json" $board) }}
{{- if $values.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  labels: {{- include "kubesmb.monitoring.labels" (list $ $values.labels) | nindent 4 }}
  {{- with $values.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  kubesmb-{{ $board }}.json: | {{- $json | nindent 4 }}
{{- end }}
{{- if $values.grafanaOperator.enabled }}
---
apiVersion: grafana.integreatly.org/v1beta1
kind: GrafanaDashboard
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  labels: {{- include "kubesmb.labels" $ | nindent 4 }}
spec:
  allowCrossNamespaceImport: true
  instanceSelector: {{- toYaml $values.grafanaOperator.instanceSelector | nindent 4 }}
  folder: {{ $values.grafanaOperator.folder | quote }}
  json: | {{- $json | nindent 4 }}
{{- end }}
{{- end }}
