{{/* Not empty if a Prometheus Operator kind is wanted. Takes the root, the kind and its `enabled` value. */}}
{{- define "kubesmb.monitoring.wanted" -}}
{{- $root := index . 0 }}
{{- $enabled := toString (index . 2) }}
{{- $known := $root.Capabilities.APIVersions.Has (printf "monitoring.coreos.com/v1/%s" (index . 1)) }}
{{- if or (eq $enabled "true") (and (eq $enabled "auto") $known) }}true{{ end }}
{{- end }}

{{/* The chart's labels and more. Takes the root and the extra labels. */}}
{{- define "kubesmb.monitoring.labels" -}}
{{- merge (deepCopy (index . 1)) (include "kubesmb.labels" (index . 0) | fromYaml) | toYaml }}
{{- end }}
