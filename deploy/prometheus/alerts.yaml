# Every replica exports the same series, so each rule drops the labels that tell replicas apart.
groups:
  - name: lightpath
    rules:
      - alert: LightpathTunnelDown
        expr: max without (instance, pod) (lightpath_tunnel_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} is down"}
      - alert: LightpathLowMargin
        expr: min without (instance, pod) (lightpath_tunnel_margin_db) < 0.5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} has a margin of {{ $value }} dB"}
      - alert: LightpathLinkNearlyFull
        expr: max without (instance, pod) (lightpath_link_occupancy_percent) > 85
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Link {{ $labels.link }} is {{ $value }} % full"}
