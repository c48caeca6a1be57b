{{- if .Values.rbac.aggregate }}
{{- $verbs := dict "view" (list "get" "list" "watch") "edit" (list "create" "update" "patch" "delete" "deletecollection") }}
{{- range $role, $allowed := $verbs }}
---
# Kubernetes adds `view` to `edit`, and `edit` to `admin`.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "kubesmb.fullname" $ }}-{{ $role }}
  labels:
    {{- include "kubesmb.labels" $ | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  - apiGroups: [kubesmb.io]
    resources: [smbshares, smbservers, smbservers/scale]
    verbs: {{ toJson $allowed }}
{{- end }}
{{- end }}
