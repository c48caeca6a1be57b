apiVersion: v1
kind: Service
metadata:
  {{- include "kubesmb.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "kubesmb.selectorLabels" . | nindent 4 }}
  ports:
    - name: metrics
      port: 9090
      targetPort: metrics
    {{- if .Values.webhook.enabled }}
    - name: webhook
      port: 443
      targetPort: webhook
    {{- end }}
