# Three nodes that all have one folder of the host, for the StorageClass `shared`. test/e2e/run fills in $SHARED.
kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
nodes:
  - {role: control-plane, extraMounts: [{hostPath: $SHARED, containerPath: /shared}]}
  - {role: worker, extraMounts: [{hostPath: $SHARED, containerPath: /shared}]}
  - {role: worker, extraMounts: [{hostPath: $SHARED, containerPath: /shared}]}
