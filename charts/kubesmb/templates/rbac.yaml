{{- $name := include "kubesmb.fullname" . }}
{{- define "kubesmb.grant" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "kubesmb.labels" .root | nindent 4 }}
rules:
  {{- include .rules .root | trim | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ .kind }}Binding
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- include "kubesmb.labels" .root | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ .kind }}, name: {{ .name }}}
subjects:
  - kind: ServiceAccount
    name: {{ include "kubesmb.fullname" .root }}
    namespace: {{ quote .root.Release.Namespace }}
{{- end }}

{{- define "kubesmb.shareRules" }}
- apiGroups: [kubesmb.io]
  resources: [smbshares]
  verbs: [get, list, watch]
- apiGroups: [kubesmb.io]
  resources: [smbservers]
  verbs: [list, watch]
- apiGroups: [kubesmb.io]
  resources: [smbshares/status, smbservers/status]
  verbs: [patch]
- apiGroups: [""]
  resources: [secrets, services, pods]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [apps]
  resources: [statefulsets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch, delete]
# To tell a lost node from a pod that is not ready. A Role cannot grant this, and the operator then goes by the pod alone.
- apiGroups: [""]
  resources: [nodes]
  verbs: [get]
# The operator deletes no claim. Kubernetes may ask for that right of whoever sets an owner, as reclaimPolicy does.
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [list, watch, create, patch, delete]
- apiGroups: [discovery.k8s.io]
  resources: [endpointslices]
  verbs: [list]
- apiGroups: [""]
  resources: [events]
  verbs: [create, list]
# To fit pods to a namespace's policy.
- apiGroups: [""]
  resources: [limitranges, resourcequotas]
  verbs: [list]
- apiGroups: [""]
  resources: [namespaces]
  verbs: [get]
# To keep room in a quota for the replicas of a workload that asks for a sidecar, and to tell when they are refused.
- apiGroups: [apps]
  resources: [replicasets, daemonsets]
  verbs: [get]
- apiGroups: [batch]
  resources: [jobs]
  verbs: [get]
{{- end }}

{{- define "kubesmb.ownRules" }}
{{- $name := include "kubesmb.fullname" . }}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ $name }}]
  verbs: [get, update]
{{- if .Values.webhook.enabled }}
- apiGroups: [""]
  resources: [secrets]
  verbs: [create]
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ $name }}]
  verbs: [get, list, watch, update, delete]
{{- end }}
{{- end }}

{{- define "kubesmb.webhookRules" }}
- apiGroups: [admissionregistration.k8s.io]
  resources: [mutatingwebhookconfigurations]
  resourceNames: [{{ include "kubesmb.fullname" . }}]
  verbs: [get, list, watch, update]
{{- end }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "kubesmb.metadata" . | nindent 2 }}
{{- include "kubesmb.grant" (dict "root" . "kind" "Role" "name" (print $name "-own") "namespace" .Release.Namespace "rules" "kubesmb.ownRules") }}
{{- range .Values.watchNamespaces }}
{{- include "kubesmb.grant" (dict "root" $ "kind" "Role" "name" $name "namespace" . "rules" "kubesmb.shareRules") }}
{{- else }}
{{- include "kubesmb.grant" (dict "root" $ "kind" "ClusterRole" "name" $name "rules" "kubesmb.shareRules") }}
{{- end }}
{{- if .Values.webhook.enabled }}
{{- include "kubesmb.grant" (dict "root" . "kind" "ClusterRole" "name" (print $name "-webhook") "rules" "kubesmb.webhookRules") }}
{{- end }}
