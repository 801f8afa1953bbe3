rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'lightpath_tunnel_up{tunnel="a",instance="1"}', values: 0+0x10}
      - {series: 'lightpath_tunnel_up{tunnel="a",instance="2"}', values: 0+0x10}
      - {series: 'lightpath_tunnel_up{tunnel="b"}', values: 1+0x10}
      - {series: 'lightpath_tunnel_margin_db{tunnel="a"}', values: 3+0x10}
      - {series: 'lightpath_tunnel_margin_db{tunnel="b"}', values: 0.25+0x10}
      - {series: 'lightpath_link_occupancy_percent{link="x"}', values: 90+0x10}
      - {series: 'lightpath_link_occupancy_percent{link="y"}', values: 50+0x10}
    alert_rule_test:
      - alertname: LightpathTunnelDown
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: critical, tunnel: a}, exp_annotations: {summary: Tunnel a is down}}]
      - alertname: LightpathLowMargin
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: warning, tunnel: b}, exp_annotations: {summary: Tunnel b has a margin of 0.25 dB}}]
      - alertname: LightpathLinkNearlyFull
        eval_time: 8m
        exp_alerts: [{exp_labels: {severity: warning, link: x}, exp_annotations: {summary: Link x is 90 % full}}]
