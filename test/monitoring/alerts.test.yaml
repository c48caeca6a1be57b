# For `promtool test rules`. Each case has a series that must fire, and others beside it that must stay silent.
rule_files: [../../charts/kubesmb/monitoring/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a share that stays unready fires, and one that restarts does not
    interval: 1m
    input_series:
      - {
          series: 'kubesmb_operator_share_ready{namespace="system", share_namespace="media", share="broken"}',
          values: 0x20,
        }
      - {
          series: 'kubesmb_operator_share_ready{namespace="system", share_namespace="media", share="restarts"}',
          values: 1x12 0x3 1x5,
        }
    alert_rule_test:
      - { alertname: KubesmbShareNotReady, eval_time: 9m }
      - alertname: KubesmbShareNotReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: media, share: broken }
            exp_annotations:
              summary: SmbShare media/broken is not ready.
              runbook_url: docs/runbooks.md#kubesmbsharenotready

  - name: a full volume is nearly full, a shrinking one is filling, and a roomy one is neither
    interval: 1m
    input_series:
      - { series: 'kubesmb_volume_size_bytes{namespace="media", share="full"}', values: 10000x200 }
      - { series: 'kubesmb_volume_available_bytes{namespace="media", share="full"}', values: 500x200 }
      - { series: 'kubesmb_volume_size_bytes{namespace="media", share="shrinks"}', values: 10000x200 }
      - { series: 'kubesmb_volume_available_bytes{namespace="media", share="shrinks"}', values: 3500-5x200 }
      - { series: 'kubesmb_volume_size_bytes{namespace="media", share="roomy"}', values: 10000x200 }
      - { series: 'kubesmb_volume_available_bytes{namespace="media", share="roomy"}', values: 9000-10x200 }
    alert_rule_test:
      - { alertname: KubesmbVolumeNearlyFull, eval_time: 5m }
      - { alertname: KubesmbVolumeFilling, eval_time: 30m }
      - alertname: KubesmbVolumeNearlyFull
        eval_time: 3h
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: full }
            exp_annotations:
              summary: The volume of media/full has 5% left.
              runbook_url: docs/runbooks.md#kubesmbvolumenearlyfull
      - alertname: KubesmbVolumeFilling
        eval_time: 3h
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: shrinks }
            exp_annotations:
              summary: The volume of media/shrinks will be full within a day.
              runbook_url: docs/runbooks.md#kubesmbvolumefilling

  - name: odirs that keep growing are a leak, and a step when people arrive is not
    interval: 1m
    input_series:
      - { series: 'kubesmb_odirs{namespace="media", share="leaks", state="open"}', values: 0+2x300 }
      - { series: 'kubesmb_oldest_odir_age_seconds{namespace="media", share="leaks"}', values: 0+60x300 }
      - { series: 'kubesmb_odirs{namespace="media", share="office", state="open"}', values: 1x130 400x170 }
      - { series: 'kubesmb_oldest_odir_age_seconds{namespace="media", share="office"}', values: 0+60x300 }
    alert_rule_test:
      - { alertname: KubesmbOdirsLeaking, eval_time: 2h }
      - alertname: KubesmbOdirsLeaking
        eval_time: 4h
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: leaks }
            exp_annotations:
              summary: Clients of media/leaks open searches and do not close them.
              runbook_url: docs/runbooks.md#kubesmbodirsleaking

  - name: the odirs of all shares of a server count towards its limit
    interval: 1m
    input_series:
      - { series: 'kubesmb_odirs{namespace="media", server="busy", share="a", state="open"}', values: 50x10 }
      - { series: 'kubesmb_odirs{namespace="media", server="busy", share="b", state="in_use"}', values: 40x10 }
      - { series: 'kubesmb_limit{namespace="media", server="busy", limit="maxOdirs"}', values: 100x10 }
      - { series: 'kubesmb_odirs{namespace="media", server="calm", share="c", state="open"}', values: 70x10 }
      - { series: 'kubesmb_limit{namespace="media", server="calm", limit="maxOdirs"}', values: 100x10 }
    alert_rule_test:
      - { alertname: KubesmbOdirsNearLimit, eval_time: 2m }
      - alertname: KubesmbOdirsNearLimit
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, server: busy }
            exp_annotations:
              summary: Server media/busy is at 90% of maxOdirs.
              runbook_url: docs/runbooks.md#kubesmbodirsnearlimit

  - name: slow finds fire, and a few slow ones among many do not
    interval: 1m
    input_series:
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="slow", le="1"}', values: 0+50x20 }
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="slow", le="5"}', values: 0+100x20 }
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="slow", le="+Inf"}', values: 0+100x20 }
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="fast", le="1"}', values: 0+98x20 }
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="fast", le="5"}', values: 0+100x20 }
      - { series: 'kubesmb_find_duration_seconds_bucket{namespace="media", share="fast", le="+Inf"}', values: 0+100x20 }
    alert_rule_test:
      - { alertname: KubesmbSlowFinds, eval_time: 5m }
      - alertname: KubesmbSlowFinds
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: slow }
            exp_annotations:
              summary: Listings of media/slow are slow.
              runbook_url: docs/runbooks.md#kubesmbslowfinds

  - name: one write error or refusal fires, and then clears
    interval: 1m
    input_series:
      - { series: 'kubesmb_write_errors_total{namespace="media", share="photos"}', values: 0x5 1x30 }
      - { series: 'kubesmb_refusals_total{namespace="media", server="nas", limit="maxLocks"}', values: 0x5 1x30 }
      - {series: 'kubesmb_refusals_total{namespace="media", server="nas", limit="loginTime"}', values: 0+1x35}
    alert_rule_test:
      - { alertname: KubesmbWriteErrors, eval_time: 30m }
      - { alertname: KubesmbLimitReached, eval_time: 30m }
      - alertname: KubesmbWriteErrors
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: media, share: photos }
            exp_annotations:
              summary: Clients cannot write to the volume of media/photos.
              runbook_url: docs/runbooks.md#kubesmbwriteerrors
      - alertname: KubesmbLimitReached
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, server: nas, limit: maxLocks }
            exp_annotations:
              summary: Server media/nas refuses clients at maxLocks.
              runbook_url: docs/runbooks.md#kubesmblimitreached

  - name: a burst of failed logins fires, and mistyped passwords do not
    interval: 1m
    input_series:
      - {
          series: 'kubesmb_auth_failures_total{namespace="media", server="guessed", reason="wrong_password"}',
          values: 0x5 0+40x5,
        }
      - {
          series: 'kubesmb_auth_failures_total{namespace="media", server="mistyped", reason="wrong_password"}',
          values: 0+2x11,
        }
    alert_rule_test:
      - { alertname: KubesmbFailedLogins, eval_time: 5m }
      - alertname: KubesmbFailedLogins
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, server: guessed }
            exp_annotations:
              summary: Many logins to server media/guessed are failing.
              runbook_url: docs/runbooks.md#kubesmbfailedlogins

  - name: an operator fails by its reconciles or its watches, and not by a rare conflict
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_reconciles_total{namespace="reconciles", result="error"}', values: 0+5x30 }
      - { series: 'kubesmb_operator_reconciles_total{namespace="reconciles", result="success"}', values: 0+5x30 }
      - { series: 'kubesmb_operator_watch_errors_total{namespace="watches", resource="pods"}', values: 0+2x30 }
      - { series: 'kubesmb_operator_reconciles_total{namespace="well", result="error"}', values: 0+1x30 }
      - { series: 'kubesmb_operator_reconciles_total{namespace="well", result="success"}', values: 0+20x30 }
      - { series: 'kubesmb_operator_watch_errors_total{namespace="well", resource="pods"}', values: 0x15 3x15 }
    alert_rule_test:
      - { alertname: KubesmbOperatorFailing, eval_time: 10m }
      - alertname: KubesmbOperatorFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: reconciles }
            exp_annotations:
              summary: The kubesmb operator in reconciles keeps failing.
              runbook_url: docs/runbooks.md#kubesmboperatorfailing
          - exp_labels: { severity: warning, namespace: watches }
            exp_annotations:
              summary: The kubesmb operator in watches keeps failing.
              runbook_url: docs/runbooks.md#kubesmboperatorfailing

  - name: a standby that never takes over is no operator
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_leader{pod="leader"}', values: 1x15 stale }
      - { series: 'kubesmb_operator_leader{pod="standby"}', values: 0x40 }
    alert_rule_test:
      - { alertname: KubesmbOperatorDown, eval_time: 20m }
      - alertname: KubesmbOperatorDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No kubesmb operator is leading.
              runbook_url: docs/runbooks.md#kubesmboperatordown

  - name: two writers are told of, and two that overlap only while a share moves are not
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_share_exclusive{share_namespace="media", share="twice"}', values: 0x10 }
      - { series: 'kubesmb_operator_share_exclusive{share_namespace="media", share="moved"}', values: 1x5 0 1x5 }
    alert_rule_test:
      - { alertname: KubesmbShareNotExclusive, eval_time: 4m }
      - alertname: KubesmbShareNotExclusive
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: twice }
            exp_annotations:
              summary: Two servers write to the folder of media/twice. Join them with serverRef.
              runbook_url: docs/runbooks.md#kubesmbsharenotexclusive

  - name: a lost node, a missing standby and an unplanned takeover are told of, and a drain is not
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_share_node_lost{share_namespace="media", share="docs"}', values: 0x2 1x20 }
      - { series: 'kubesmb_operator_share_standby_ready{share_namespace="media", share="docs"}', values: 0x20 }
      - { series: 'kubesmb_takeovers_total{namespace="media", server="docs", former="stopped"}', values: 0 1x20 }
      - { series: 'kubesmb_takeovers_total{namespace="media", server="docs", former="silent"}', values: 0x5 1x15 }
    alert_rule_test:
      - { alertname: KubesmbNodeLost, eval_time: 2m }
      - alertname: KubesmbNodeLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: media, share: docs }
            exp_annotations:
              summary: The node of SmbShare media/docs has stopped reporting.
              runbook_url: docs/runbooks.md#kubesmbnodelost
      - { alertname: KubesmbNoStandby, eval_time: 10m }
      - alertname: KubesmbNoStandby
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, share: docs }
            exp_annotations:
              summary: No pod could take SmbShare media/docs over.
              runbook_url: docs/runbooks.md#kubesmbnostandby
      - { alertname: KubesmbTakeover, eval_time: 4m }
      - alertname: KubesmbTakeover
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: media, server: docs }
            exp_annotations:
              summary: Server media/docs fell silent, and its standby took over.
              runbook_url: docs/runbooks.md#kubesmbtakeover

  - name: a failing watch names its namespace, or all of them
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_watch_failing{namespace="some", share_namespace="b", resource="pods"}', values: 1x10 }
      - { series: 'kubesmb_operator_watch_failing{namespace="some", share_namespace="a", resource="pods"}', values: 0x10 }
      - { series: 'kubesmb_operator_watch_failing{namespace="all", resource="secrets"}', values: 1x10 }
    alert_rule_test:
      - { alertname: KubesmbWatchFailing, eval_time: 4m }
      - alertname: KubesmbWatchFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: some, share_namespace: b }
            exp_annotations:
              summary: The kubesmb operator cannot follow the shares of b.
              runbook_url: docs/runbooks.md#kubesmbwatchfailing
          - exp_labels: { severity: critical, namespace: all }
            exp_annotations:
              summary: The kubesmb operator cannot follow the shares of any namespace.
              runbook_url: docs/runbooks.md#kubesmbwatchfailing

  - name: a replica that stays unready is told of, and one that starts is not
    interval: 1m
    input_series:
      - { series: 'kubesmb_operator_ready{namespace="kubesmb", pod="stuck"}', values: 0x10 }
      - { series: 'kubesmb_operator_ready{namespace="kubesmb", pod="new"}', values: 0 1x10 }
    alert_rule_test:
      - { alertname: KubesmbOperatorNotReady, eval_time: 4m }
      - alertname: KubesmbOperatorNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, namespace: kubesmb, pod: stuck }
            exp_annotations:
              summary: The kubesmb operator kubesmb/stuck cannot do its work.
              runbook_url: docs/runbooks.md#kubesmboperatornotready
