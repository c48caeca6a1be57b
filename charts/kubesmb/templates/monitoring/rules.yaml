{{- $values := .Values.monitoring.rules }}
{{- if include "kubesmb.monitoring.wanted" (list . "PrometheusRule" $values.enabled) }}
{{- $file := .Files.Get "monitoring/alerts.yaml" | replace "docs/runbooks.md" $values.runbookUrl | fromYaml }}
{{- range $group := $file.groups }}
{{- $kept := list }}
{{- range $group.rules }}
{{- if not (has .alert $values.disabled) }}{{ $kept = append $kept . }}{{ end }}
{{- end }}
{{- $_ := set $group "rules" $kept }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "kubesmb.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "kubesmb.monitoring.labels" (list . $values.labels) | nindent 4 }}
spec: {{- toYaml $file | nindent 2 }}
{{- end }}
