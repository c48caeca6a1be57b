{{- /* An upgrade with --reuse-values has no `announcer` at all. */}}
{{- if (.Values.announcer).enabled }}
{{- $name := printf "%s-announcer" (include "kubesmb.fullname" .) }}
{{- $namespace := default .Release.Namespace .Values.announcer.namespace }}
{{- /* Another name than the operator's, so that its Service and policies select no announcer. */}}
{{- $selector := dict "app.kubernetes.io/name" (printf "%s-announcer" (include "kubesmb.name" .)) "app.kubernetes.io/instance" .Release.Name }}
{{- $labels := merge (dict) $selector (include "kubesmb.labels" . | fromYaml) }}
{{- if not .Values.announcer.interfaces }}
{{- fail "announcer.interfaces is empty: name the node's interface or its network, such as eth0 or 192.168.1.0/24" }}
{{- end }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
{{- range $watched := default (list "") .Values.watchNamespaces }}
{{- $kind := empty $watched | ternary "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}
  {{- with $watched }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- toYaml $labels | nindent 4 }}
rules:
  - apiGroups: [kubesmb.io]
    resources: [smbshares, smbservers]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}
  {{- with $watched }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- toYaml $labels | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ quote $namespace }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  replicas: 1
  # An old pod's goodbye would take back what the new one has announced.
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- toYaml $labels | nindent 8 }}
    spec:
      serviceAccountName: {{ $name }}
      # Multicast does not leave the pods' network.
      hostNetwork: true
      {{- $own := pick .Values.announcer "nodeSelector" "tolerations" "resources" }}
      {{- $pod := dict "Chart" .Chart "Values" (merge (pick .Values "image" "podSecurityContext" "priorityClassName") $own) }}
      {{- include "kubesmb.podSpec" $pod | nindent 6 }}
      containers:
        - name: announcer
          {{- include "kubesmb.container" $pod | nindent 10 }}
          args:
            - announce
            - --log-level={{ .Values.logLevel }}
            {{- range .Values.announcer.interfaces }}
            - --interface={{ . }}
            {{- end }}
            {{- range .Values.watchNamespaces }}
            - --namespace={{ . }}
            {{- end }}
{{- end }}
