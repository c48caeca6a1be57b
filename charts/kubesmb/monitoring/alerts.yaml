# A Prometheus rule file. The chart wraps it in a PrometheusRule.
groups:
  - name: kubesmb
    rules:
      - alert: KubesmbShareNotReady
        # The alert carries the share's namespace, not the operator's, so that it is routed to the share's owners.
        expr: |
          max by (namespace, share) (
            label_replace(kubesmb_operator_share_ready, "namespace", "$1", "share_namespace", "(.*)")
          ) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: SmbShare {{ $labels.namespace }}/{{ $labels.share }} is not ready.
          runbook_url: docs/runbooks.md#kubesmbsharenotready

      - alert: KubesmbVolumeNearlyFull
        expr: min by (namespace, server, share) (kubesmb_volume_available_bytes / kubesmb_volume_size_bytes) < 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The volume of {{ $labels.namespace }}/{{ $labels.share }} has {{ $value | humanizePercentage }} left.
          runbook_url: docs/runbooks.md#kubesmbvolumenearlyfull

      - alert: KubesmbVolumeFilling
        expr: |
          min by (namespace, server, share) (kubesmb_volume_available_bytes / kubesmb_volume_size_bytes) < 0.4
          and min by (namespace, server, share) (predict_linear(kubesmb_volume_available_bytes[6h], 24 * 3600)) < 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The volume of {{ $labels.namespace }}/{{ $labels.share }} will be full within a day.
          runbook_url: docs/runbooks.md#kubesmbvolumefilling

      - alert: KubesmbOdirsLeaking
        # Busy clients raise the peaks. Only a leak raises the lowest count of each hour.
        expr: |
          sum by (namespace, server, share) (min_over_time(kubesmb_odirs[1h]) - min_over_time(kubesmb_odirs[1h] offset 1h)) > 50
          and max by (namespace, server, share) (kubesmb_oldest_odir_age_seconds) > 3600
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: Clients of {{ $labels.namespace }}/{{ $labels.share }} open searches and do not close them.
          runbook_url: docs/runbooks.md#kubesmbodirsleaking

      - alert: KubesmbOdirsNearLimit
        expr: |
          sum by (namespace, server, instance) (kubesmb_odirs)
          / sum by (namespace, server, instance) (kubesmb_limit{limit="maxOdirs"}) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.namespace }}/{{ $labels.server }} is at {{ $value | humanizePercentage }} of maxOdirs.
          runbook_url: docs/runbooks.md#kubesmbodirsnearlimit

      - alert: KubesmbLimitReached
        # The other refusals, such as a connection that never logs in, are what any port scan causes.
        expr: sum by (namespace, server, limit) (increase(kubesmb_refusals_total{limit=~"max.*"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.namespace }}/{{ $labels.server }} refuses clients at {{ $labels.limit }}.
          runbook_url: docs/runbooks.md#kubesmblimitreached

      - alert: KubesmbSlowFinds
        expr: |
          histogram_quantile(0.95, sum by (namespace, server, share, le) (rate(kubesmb_find_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Listings of {{ $labels.namespace }}/{{ $labels.share }} are slow.
          runbook_url: docs/runbooks.md#kubesmbslowfinds

      - alert: KubesmbWriteErrors
        expr: sum by (namespace, server, share) (increase(kubesmb_write_errors_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Clients cannot write to the volume of {{ $labels.namespace }}/{{ $labels.share }}.
          runbook_url: docs/runbooks.md#kubesmbwriteerrors

      - alert: KubesmbFailedLogins
        expr: sum by (namespace, server) (increase(kubesmb_auth_failures_total[5m])) > 50
        labels: {severity: warning}
        annotations:
          summary: Many logins to server {{ $labels.namespace }}/{{ $labels.server }} are failing.
          runbook_url: docs/runbooks.md#kubesmbfailedlogins

      - alert: KubesmbShareNotExclusive
        expr: |
          min by (namespace, share) (
            label_replace(kubesmb_operator_share_exclusive, "namespace", "$1", "share_namespace", "(.*)")
          ) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Two servers write to the folder of {{ $labels.namespace }}/{{ $labels.share }}. Join them with serverRef.
          runbook_url: docs/runbooks.md#kubesmbsharenotexclusive

      - alert: KubesmbNodeLost
        expr: |
          max by (namespace, share) (
            label_replace(kubesmb_operator_share_node_lost, "namespace", "$1", "share_namespace", "(.*)")
          ) == 1
        labels: {severity: critical}
        annotations:
          summary: The node of SmbShare {{ $labels.namespace }}/{{ $labels.share }} has stopped reporting.
          runbook_url: docs/runbooks.md#kubesmbnodelost

      - alert: KubesmbNoStandby
        expr: |
          max by (namespace, share) (
            label_replace(kubesmb_operator_share_standby_ready, "namespace", "$1", "share_namespace", "(.*)")
          ) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No pod could take SmbShare {{ $labels.namespace }}/{{ $labels.share }} over.
          runbook_url: docs/runbooks.md#kubesmbnostandby

      - alert: KubesmbTakeover
        expr: sum by (namespace, server) (increase(kubesmb_takeovers_total{former="silent"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Server {{ $labels.namespace }}/{{ $labels.server }} fell silent, and its standby took over.
          runbook_url: docs/runbooks.md#kubesmbtakeover

      - alert: KubesmbWatchFailing
        expr: max by (namespace, share_namespace) (kubesmb_operator_watch_failing) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The kubesmb operator cannot follow the shares of {{ or $labels.share_namespace "any namespace" }}.
          runbook_url: docs/runbooks.md#kubesmbwatchfailing

      - alert: KubesmbOperatorNotReady
        expr: min by (namespace, pod) (kubesmb_operator_ready) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The kubesmb operator {{ $labels.namespace }}/{{ $labels.pod }} cannot do its work.
          runbook_url: docs/runbooks.md#kubesmboperatornotready

      - alert: KubesmbOperatorFailing
        expr: |
          sum by (namespace) (rate(kubesmb_operator_reconciles_total{result="error"}[10m]))
            / sum by (namespace) (rate(kubesmb_operator_reconciles_total[10m])) > 0.25
          or sum by (namespace) (rate(kubesmb_operator_watch_errors_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The kubesmb operator in {{ $labels.namespace }} keeps failing.
          runbook_url: docs/runbooks.md#kubesmboperatorfailing

      - alert: KubesmbOperatorDown
        expr: absent(kubesmb_operator_leader == 1)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No kubesmb operator is leading.
          runbook_url: docs/runbooks.md#kubesmboperatordown
