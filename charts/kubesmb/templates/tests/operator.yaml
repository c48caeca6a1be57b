apiVersion: v1
kind: Pod
metadata:
  name: {{ include "kubesmb.fullname" . }}-test
  namespace: {{ .Release.Namespace | quote }}
  {{- include "kubesmb.briefPodMetadata" (list . "test") | nindent 2 }}
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  {{- include "kubesmb.podSpec" . | nindent 2 }}
  containers:
    - name: test
      {{- include "kubesmb.container" . | nindent 6 }}
      command:
        - node
        - --input-type=module
        - --eval
        - |
          // Each new connection may reach another replica.
          const url = "http://{{ include "kubesmb.fullname" . }}:9090/metrics";
          let fault = "No replica of the operator leads: see its logs.";
          for (let attempt = 0; attempt < 60; attempt++) {
            const options = { headers: { connection: "close" }, signal: AbortSignal.timeout(5000) };
            const metrics = await fetch(url, options).then((reply) => reply.text(), String);
            const failing = metrics.match(/^kubesmb_operator_watch_failing.* 1$/gm);
            if (failing) fault = `The operator cannot watch these: see its logs.\n${failing.join("\n")}`;
            else if (/^kubesmb_operator_leader 1$/m.test(metrics)) {
              console.log("The operator leads, and watches all that it needs.");
              process.exit(0);
            }
            await new Promise((resolve) => setTimeout(resolve, 500));
          }
          console.error(fault);
          process.exit(1);
