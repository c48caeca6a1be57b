# A drop folder for an old scanner that speaks only SMB1 and NTLMv1, and cannot sign.
# These settings are weak: give such a device a server, and a password, of its own.
apiVersion: v1
kind: Secret
metadata: {name: scanner-password}
stringData:
  password: change-me
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: scans}
spec:
  storage:
    claimTemplate: {resources: {requests: {storage: 1Gi}}}
    subPath: inbox
  users:
    - name: scanner
      passwordSecretRef: {name: scanner-password}
  server:
    protocol: {smb1: true, ntlmv1: true, signing: Optional, timeZone: Europe/Berlin, codePage: cp850}
    # A device that can use only port 445 needs the type LoadBalancer.
    service: {type: NodePort}
