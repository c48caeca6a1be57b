{{- if .Values.webhook.enabled }}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: {{ include "kubesmb.fullname" . }}
  labels:
    {{- include "kubesmb.labels" . | nindent 4 }}
webhooks:
  - name: sidecar.kubesmb.io
    admissionReviewVersions: [v1]
    sideEffects: None
    # A pod starts without its sidecar rather than not at all.
    failurePolicy: Ignore
    timeoutSeconds: 10
    # The operator fills in caBundle.
    clientConfig:
      service:
        name: {{ include "kubesmb.fullname" . }}
        namespace: {{ .Release.Namespace | quote }}
        path: /inject
    rules:
      - apiGroups: [""]
        apiVersions: [v1]
        resources: [pods]
        operations: [CREATE]
        scope: Namespaced
    objectSelector:
      matchExpressions:
        - {key: kubesmb.io/share, operator: Exists}
    {{- with .Values.watchNamespaces }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }}}
    {{- end }}
{{- end }}
