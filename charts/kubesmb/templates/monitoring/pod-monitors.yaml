{{- $values := .Values.monitoring.podMonitors }}
{{- if include "kubesmb.monitoring.wanted" (list . "PodMonitor" $values.enabled) }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "kubesmb.fullname" . }}-servers
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "kubesmb.monitoring.labels" (list . $values.labels) | nindent 4 }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - {key: kubesmb.io/server, operator: Exists}
  podMetricsEndpoints:
    - port: kubesmb-metrics
      {{- with $values.interval }}
      interval: {{ . }}
      {{- end }}
      relabelings:
        # A sidecar on standby has no config, and does not listen.
        - action: keep
          sourceLabels: [__meta_kubernetes_pod_annotationpresent_kubesmb_io_config_version]
          regex: "true"
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_label_kubesmb_io_server]
          targetLabel: server
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "kubesmb.fullname" . }}-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "kubesmb.monitoring.labels" (list . $values.labels) | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "kubesmb.selectorLabels" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      {{- with $values.interval }}
      interval: {{ . }}
      {{- end }}
{{- end }}
