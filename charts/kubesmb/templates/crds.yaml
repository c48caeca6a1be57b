{{- /* Templates, and not the chart's crds folder, which Helm never upgrades. */ -}}
{{- if and .Values.crds.install (not (include "kubesmb.crdsAreLeftOver" .)) }}
{{- range $path, $_ := .Files.Glob "generated/*.yaml" }}
---
{{ include "kubesmb.crd" (list $ $path) }}
{{- end }}
{{- end }}
