image:
  # -- The image of the operator, and of every server. Build it from the Dockerfile: see docs/install.md.
  repository: localhost/kubesmb
  # -- Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # -- Names of pull Secrets. Server pods use them too, so they must exist in each namespace that has a share.
  pullSecrets: []

# -- The namespaces whose shares are served. Empty means all. With a list, the operator has rights in those alone.
watchNamespaces: []

# -- Whether a share may name its own `pod.image`. Whoever may do so can run any code beside the namespace's claims.
allowCustomImages: true

# -- The service accounts that `pod.serviceAccountName` may name, besides `default`. "*" means any.
allowedServiceAccounts: ["*"]

# -- The cluster's DNS domain, for the address in a share's status.
clusterDomain: cluster.local

# -- One replica leads. A second takes over sooner, as failover needs when the leader's node is lost, and keeps the sidecar webhook up.
replicaCount: 1

# -- trace, debug, info, warn or error.
logLevel: info

crds:
  # -- Install and upgrade the CRDs. They stay when the release is uninstalled.
  install: true

rbac:
  # -- Let the built-in roles `view`, `edit` and `admin` cover SmbShares and SmbServers.
  aggregate: true

webhook:
  # -- Inject sidecars into pods labelled kubesmb.io/share. Shares with `storage.podVolume` need it.
  enabled: true
  # -- Where the operator listens for the API server. A private control plane's firewall must allow it.
  port: 9443

# See docs/discovery.md.
announcer:
  # -- Announce the servers that have `discovery` on the nodes' network. It is one pod, with `hostNetwork`.
  enabled: false
  # -- Where to announce: names of the node's interfaces, or networks such as 192.168.1.0/24.
  interfaces: []
  # -- A namespace whose Pod Security level allows `hostNetwork`. Empty means the release's.
  namespace: ""
  nodeSelector:
    kubernetes.io/os: linux
  tolerations: []
  resources:
    requests:
      cpu: 10m
      memory: 128Mi
    limits:
      memory: 256Mi

networkPolicy:
  # -- Limit what reaches the operator to its webhook and metrics ports.
  enabled: false
  # -- NetworkPolicy peers that may scrape the operator. Empty means any.
  metricsFrom: []
  # -- NetworkPolicy peers that may call the webhook: the API server's addresses. Empty means any.
  webhookFrom: []

# -- The operator's resources. The limit leaves room for a thousand shares.
resources:
  requests:
    cpu: 50m
    memory: 160Mi
  limits:
    memory: 512Mi

# -- The operator pod's security context. It meets the `restricted` Pod Security Standard.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault

# -- These apply to the operator's pods. A share's pod is set in the share.
podAnnotations: {}
podLabels: {}
nodeSelector:
  kubernetes.io/os: linux
# -- By default the operator leaves a lost node at once, where Kubernetes would wait five minutes.
tolerations:
  - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 0}
affinity: {}
priorityClassName: ""

# -- Replace the chart's name, or the whole name, in the names of its objects.
nameOverride: ""
fullnameOverride: ""

# See docs/monitoring.md.
monitoring:
  podMonitors:
    # -- For servers, sidecars and the operator. `auto` means if the cluster has the Prometheus Operator.
    enabled: auto
    # -- Labels that your Prometheus selects by, such as `release: kube-prometheus-stack`.
    labels: {}
    # -- Empty means your Prometheus's own.
    interval: ""
  rules:
    # -- The alerts, as a PrometheusRule: true, false or auto.
    enabled: auto
    labels: {}
    # -- Names of alerts to leave out.
    disabled: []
    # -- Where your on-call engineers can read docs/runbooks.md.
    runbookUrl: docs/runbooks.md
  dashboards:
    # -- As ConfigMaps, for Grafana's sidecar.
    enabled: true
    # -- Empty means the release's.
    namespace: ""
    labels:
      grafana_dashboard: "1"
    annotations: {}
    grafanaOperator:
      # -- As GrafanaDashboards, for grafana-operator 5.
      enabled: false
      # -- Which Grafana instances get them. Empty means all.
      instanceSelector: {}
      folder: kubesmb
