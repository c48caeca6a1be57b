# Several shares, on several disks, behind one address on the office network.
apiVersion: kubesmb.io/v1alpha1
kind: SmbServer
metadata: {name: office}
spec:
  service:
    type: LoadBalancer
    externalTrafficPolicy: Local
    loadBalancerSourceRanges: [10.0.0.0/8, 192.168.0.0/16]
---
# A name has one password on a server, so both shares read it from here. Change it before you apply this.
apiVersion: v1
kind: Secret
metadata: {name: office-passwords}
stringData:
  alice: change-me-alice
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: documents}
spec:
  serverRef: {name: office}
  storage:
    claimTemplate: {resources: {requests: {storage: 5Gi}}}
  users:
    - name: alice
      passwordSecretRef: {name: office-passwords, key: alice}
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: archive}
spec:
  serverRef: {name: office}
  storage:
    claimTemplate: {resources: {requests: {storage: 10Gi}}}
  users:
    - name: alice
      passwordSecretRef: {name: office-passwords, key: alice}
