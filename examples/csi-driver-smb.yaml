# Turns one ReadWriteOnce disk into ReadWriteMany claims, for pods on any node. It needs csi-driver-smb, which
# makes a folder in the share for each claim. Apply it in the namespace "default", or change that name below.
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: pool}
spec:
  storage:
    claimTemplate: {resources: {requests: {storage: 10Gi}}}
---
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: smb}
provisioner: smb.csi.k8s.io
parameters:
  source: //pool-smb.default.svc.cluster.local/pool
  csi.storage.k8s.io/provisioner-secret-name: pool-credentials
  csi.storage.k8s.io/provisioner-secret-namespace: default
  csi.storage.k8s.io/node-stage-secret-name: pool-credentials
  csi.storage.k8s.io/node-stage-secret-namespace: default
reclaimPolicy: Retain
mountOptions:
  - dir_mode=0777
  - file_mode=0777
  - noperm
  - mfsymlinks
  - cache=strict
  - noserverino
