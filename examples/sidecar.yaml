# Serves a volume that only one pod can mount, here an emptyDir, from inside that pod.
# The share comes first: a pod gets its sidecar when it is created.
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: reports}
spec:
  storage: {podVolume: output}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: reporter}
spec:
  selector:
    matchLabels: {app: reporter}
  template:
    metadata:
      labels:
        app: reporter
        kubesmb.io/share: reports
    spec:
      securityContext:
        runAsUser: 2000
        runAsGroup: 2000
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: app
          image: docker.io/library/busybox:1.37
          command: [sh, -c, "trap exit TERM; hostname > /output/host.txt; sleep infinity & wait"]
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: output, mountPath: /output}
      volumes:
        - name: output
          emptyDir: {}
