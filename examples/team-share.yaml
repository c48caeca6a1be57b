# A share for a team, on a disk of its own, with encryption and a record of who changed what.
# Change the passwords before you apply this.
apiVersion: v1
kind: Secret
metadata: {name: team-passwords}
stringData:
  alice: change-me-alice
  bob: change-me-bob
  backup: change-me-backup
---
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: team}
spec:
  comment: The team's files
  storage:
    claimTemplate: {resources: {requests: {storage: 5Gi}}}
  encryption: Required
  users:
    - name: alice
      access: Admin
      passwordSecretRef: {name: team-passwords, key: alice}
    - name: bob
      passwordSecretRef: {name: team-passwords, key: bob}
    - name: backup
      access: ReadOnly
      passwordSecretRef: {name: team-passwords, key: backup}
  server:
    log: {audit: true}
