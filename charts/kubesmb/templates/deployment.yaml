apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "kubesmb.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "kubesmb.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "kubesmb.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        {{- /* The API server and Prometheus call from outside any service mesh. */}}
        {{- $ports := printf "9090,%d" (int .Values.webhook.port) }}
        {{- $mesh := dict "traffic.sidecar.istio.io/excludeInboundPorts" $ports "config.linkerd.io/skip-inbound-ports" $ports }}
        {{- merge (deepCopy (.Values.podAnnotations | default dict)) $mesh | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ include "kubesmb.fullname" . }}
      {{- include "kubesmb.podSpec" . | nindent 6 }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "kubesmb.selectorLabels" . | nindent 14 }}
      containers:
        - name: operator
          {{- include "kubesmb.container" . | nindent 10 }}
          args:
            - operator
            - --name={{ include "kubesmb.fullname" . }}
            - --image={{ include "kubesmb.image" . }}
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            - --cluster-domain={{ .Values.clusterDomain }}
            - --log-level={{ .Values.logLevel }}
            - --metrics-listen=:9090
            {{- range .Values.image.pullSecrets }}
            - --image-pull-secret={{ . }}
            {{- end }}
            {{- range .Values.watchNamespaces }}
            - --namespace={{ . }}
            {{- end }}
            {{- if not .Values.allowCustomImages }}
            - --forbid-custom-images
            {{- end }}
            {{- /* With --reuse-values, an upgrade from a chart that lacked this value has none. */}}
            {{- $accounts := .Values.allowedServiceAccounts }}
            {{- if and (kindIs "slice" $accounts) (not (has "*" $accounts)) }}
            {{- range prepend $accounts "default" | uniq }}
            - --allowed-service-accounts={{ . }}
            {{- end }}
            {{- end }}
            {{- if .Values.webhook.enabled }}
            - --webhook-listen=:{{ .Values.webhook.port }}
            {{- end }}
          ports:
            - name: metrics
              containerPort: 9090
            {{- if .Values.webhook.enabled }}
            - name: webhook
              containerPort: {{ .Values.webhook.port }}
            {{- end }}
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
{{- if gt (int .Values.replicaCount) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "kubesmb.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "kubesmb.selectorLabels" . | nindent 6 }}
{{- end }}
