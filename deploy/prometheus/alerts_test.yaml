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
