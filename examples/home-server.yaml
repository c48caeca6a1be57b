# A home server that appears as "Home" in Finder and under Network: a family share with a recycle bin, and a disk for
# one Mac's backups. Appearing needs the chart's announcer: see docs/discovery.md.
apiVersion: kubesmb.io/v1alpha1
kind: SmbServer
metadata: {name: home}
spec:
  discovery: {name: Home}
  service: {type: LoadBalancer}
  accessBasedShareList: true
---
apiVersion: v1
kind: Secret
metadata: {name: home-passwords}
stringData:
  parent: change-me-parent
  child: change-me-child
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: family}
spec:
  shareName: Family
  serverRef: {name: home}
  storage:
    claimTemplate: {resources: {requests: {storage: 200Gi}}}
  users:
    - {name: parent, passwordSecretRef: {name: home-passwords, key: parent}, access: Admin}
    - {name: child, passwordSecretRef: {name: home-passwords, key: child}}
  recycleBin: {retention: 60d, maxSize: 20Gi}
  names: {hidden: [".*"], blocked: [lost+found]}
  # On a volume that shows its snapshots:
  # previousVersions: {folder: .zfs/snapshot}
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: backups}
spec:
  shareName: Backups
  serverRef: {name: home}
  storage:
    claimTemplate: {resources: {requests: {storage: 500Gi}}}
  users:
    - {name: parent, passwordSecretRef: {name: home-passwords, key: parent}}
  timeMachine: true
  maxSize: 480Gi
