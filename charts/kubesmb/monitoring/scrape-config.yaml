# For a Prometheus without the Prometheus Operator. It finds what the chart's PodMonitors do, with the same labels.
scrape_configs:
  - job_name: kubesmb-servers
    kubernetes_sd_configs:
      - role: pod
        selectors: [{role: pod, label: kubesmb.io/server}]
    relabel_configs:
      # A sidecar on standby has no config, and does not listen.
      - action: keep
        source_labels:
          - __meta_kubernetes_pod_container_port_name
          - __meta_kubernetes_pod_annotationpresent_kubesmb_io_config_version
        regex: kubesmb-metrics;true
      - {source_labels: [__meta_kubernetes_namespace], target_label: namespace}
      - {source_labels: [__meta_kubernetes_pod_name], target_label: pod}
      - {source_labels: [__meta_kubernetes_pod_label_kubesmb_io_server], target_label: server}
  - job_name: kubesmb-operator
    kubernetes_sd_configs:
      - role: pod
        selectors: [{role: pod, label: app.kubernetes.io/name=kubesmb}]
    relabel_configs:
      - {action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: metrics}
      - {source_labels: [__meta_kubernetes_namespace], target_label: namespace}
      - {source_labels: [__meta_kubernetes_pod_name], target_label: pod}
