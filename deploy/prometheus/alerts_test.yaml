rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'lightpath_tunnel_up{tunnel="a",instance="1"}', values: 0+0x10}
      - {series: 'lightpath_tunnel_up{tunnel="a",instance="2"}', values: 0+0x10}
      - {series: 'lightpath_tunnel_up{tunnel="a",instance="behind"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_up{tunnel="b"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_margin_db{tunnel="a"}', values: 3+0x10}
      - {series: 'lightpath_tunnel_margin_db{tunnel="b"}', values: 0.25+0x10}
      - {series: 'lightpath_link_occupancy_percent{link="x"}', values: 90+0x10}
      - {series: 'lightpath_link_occupancy_percent{link="y"}', values: 50+0x10}
      - {series: 'lightpath_link_soft_failure_db{link="x",instance="1"}', values: 2+0x10}
      - {series: 'lightpath_link_soft_failure_db{link="x",instance="2"}', values: 2+0x10}
      - {series: 'lightpath_device_connected{device="deaf"}', values: 0+0x10}
      - {series: 'lightpath_device_connected{device="heard"}', values: 1+0x10}
    alert_rule_test:
      - alertname: LightpathSoftFailure
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, link: x}
            exp_annotations: {summary: The tunnels over link x have fallen together}
      - alertname: LightpathDeviceNotConnected
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, device: deaf}
            exp_annotations: {summary: "Device deaf is not heard, so a cut there would go unseen"}
      - alertname: LightpathTunnelDown
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: critical, tunnel: a}, exp_annotations: {summary: Tunnel a is down}}]
      - alertname: LightpathLowMargin
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: warning, tunnel: b}, exp_annotations: {summary: Tunnel b has a margin of 0.25 dB}}]
      - alertname: LightpathLinkNearlyFull
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: warning, link: x}, exp_annotations: {summary: Link x is 90 % full}}]
  - interval: 1m
    input_series:
      - {series: 'lightpath_store_writable{instance="bad"}', values: 0+0x10}
      - {series: 'lightpath_store_writable{instance="good"}', values: 1+0x10}
      - {series: 'lightpath_commit_failures_total{instance="bad"}', values: 0+5x10}
      - {series: 'lightpath_commit_failures_total{instance="good"}', values: 7+0x10}
      - {series: 'lightpath_store_fill_percent{instance="bad"}', values: 90+0x10}
      - {series: 'lightpath_store_fill_percent{instance="good"}', values: 30+0x10}
      - {series: 'lightpath_ready{instance="bad"}', values: 0+0x10}
      - {series: 'lightpath_ready{instance="good"}', values: 1+0x10}
      - {series: 'lightpath_leader{instance="bad"}', values: 0+0x10}
      - {series: 'lightpath_leader{instance="good"}', values: 0+0x10}
    alert_rule_test:
      - alertname: LightpathStoreNotWritable
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: "bad cannot write to its store; its log has the cause"}
      - alertname: LightpathWritesFail
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "Writes fail on bad"}
      - alertname: LightpathStoreNearlyFull
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "The store of bad is near its share of the memory"}
      - alertname: LightpathNotReady
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "bad is not ready"}
      - alertname: LightpathNoLeader
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No replica leads, so nothing is written and no tunnel is restored"}
  - interval: 1m
    input_series:
      - {series: 'lightpath_tunnel_protected{instance="a", tunnel="exposed"}', values: 0+0x10}
      - {series: 'lightpath_tunnel_protected{instance="b", tunnel="exposed"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_protected{instance="a", tunnel="safe"}', values: 1+0x10}
    alert_rule_test:
      - alertname: LightpathTunnelUnprotected
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, tunnel: exposed}
            exp_annotations: {summary: "Tunnel exposed has no standby that could take over"}
  - name: a tunnel that carries traffic warns, and never pages
    interval: 1m
    input_series:
      - {series: 'lightpath_ready{instance="a"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_up{instance="a", tunnel="kept"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_up{instance="a", tunnel="switched"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_health{instance="a", tunnel="kept", health="retained"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_health{instance="b", tunnel="kept", health="retained"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_health{instance="a", tunnel="noisy", health="degraded"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_health{instance="behind", tunnel="noisy", health="ok"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_health{instance="a", tunnel="switched", health="ok"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_failed_lsps{instance="a", tunnel="switched"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_failed_lsps{instance="b", tunnel="switched"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_failed_lsps{instance="a", tunnel="repaired"}', values: 1 1 1 stale}
      - {series: 'lightpath_silent_parts{instance="a", job="faulty"}', values: 2+0x10}
      - {series: 'lightpath_silent_parts{instance="a", job="sound"}', values: 0+0x10}
    alert_rule_test:
      - alertname: LightpathTunnelRetained
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, tunnel: kept}
            exp_annotations: {summary: "Tunnel kept carries traffic, but not as it is configured"}
      - alertname: LightpathTunnelDegraded
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, tunnel: noisy}
            exp_annotations: {summary: "Tunnel noisy carries traffic without its margin"}
      - alertname: LightpathReceiverFailed
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, tunnel: switched}
            exp_annotations: {summary: "A receiver's readings have failed 1 of the LSPs of tunnel switched"}
      - alertname: LightpathDevicePartsSilent
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: faulty}
            exp_annotations: {summary: "2 parts of devices send no usable sample; each device's session/detail names them"}
    promql_expr_test:
      - {expr: 'ALERTS{severity="critical"}', eval_time: 8m, exp_samples: []}
  - name: one of several servers dies, whatever its job is called, and other targets are not Lightpath's concern
    interval: 1m
    input_series:
      - {series: 'up{job="optical", instance="dies"}', values: 1 1 1 0+0x7}
      - {series: 'lightpath_ready{job="optical", instance="dies"}', values: 1 1 1 stale}
      - {series: 'up{job="optical", instance="lives"}', values: 1+0x10}
      - {series: 'lightpath_ready{job="optical", instance="lives"}', values: 1+0x10}
      - {series: 'up{job="lightpath", instance="never-up"}', values: 0+0x10}
      - {series: 'up{job="lightpath", instance="restarts"}', values: 1 1 1 1 1 1 1 1 0 1 1}
      - {series: 'up{job="gnmic", instance="other"}', values: 0+0x10}
    alert_rule_test:
      - alertname: LightpathServerDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: optical, instance: dies}
            exp_annotations: {summary: "dies does not answer, so its alerts are missing"}
          - exp_labels: {severity: critical, job: lightpath, instance: never-up}
            exp_annotations: {summary: "never-up does not answer, so its alerts are missing"}
      - {alertname: LightpathServerMissing, eval_time: 8m, exp_alerts: []}
      - {alertname: LightpathNeverScraped, eval_time: 8m, exp_alerts: []}
  - name: the only server dies, and pages once
    interval: 1m
    input_series:
      - {series: 'up{job="lightpath", instance="only"}', values: 1 1 1 0+0x7}
      - {series: 'lightpath_ready{job="lightpath", instance="only"}', values: 1 1 1 stale}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: [{labels: '{alertname="LightpathServerDown"}', value: 1}]
  - name: one release loses its only pod, and another has its pod replaced
    interval: 1m
    input_series:
      - {series: 'up{job="lightpath", namespace="east", instance="1"}', values: 1 1 1 stale}
      - {series: 'lightpath_ready{job="lightpath", namespace="east", instance="1"}', values: 1 1 1 stale}
      - {series: 'up{job="lightpath", namespace="west", instance="2"}', values: 1 1 1 stale}
      - {series: 'lightpath_ready{job="lightpath", namespace="west", instance="2"}', values: 1 1 1 stale}
      - {series: 'up{job="lightpath", namespace="west", instance="3"}', values: _ _ _ 1+0x7}
      - {series: 'lightpath_ready{job="lightpath", namespace="west", instance="3"}', values: _ _ _ 1+0x7}
    alert_rule_test:
      - alertname: LightpathServerMissing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: lightpath, namespace: east}
            exp_annotations: {summary: "Job lightpath has no server left, so its alerts are missing"}
      - {alertname: LightpathServerDown, eval_time: 8m, exp_alerts: []}
  - name: no server has ever been scraped
    interval: 1m
    input_series:
      - {series: 'up{job="gnmic", instance="other"}', values: 1+0x10}
    alert_rule_test:
      - alertname: LightpathNeverScraped
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No Lightpath server has been scraped for a day, or ever"}
