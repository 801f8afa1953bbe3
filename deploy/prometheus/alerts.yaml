# Every replica that is ready exports the same series of the network, so those rules drop the labels
# that tell replicas apart. They take the worst value, so that no replica can hide a fault.
groups:
  - name: lightpath
    rules:
      - alert: LightpathTunnelDown
        expr: min without (instance, pod) (lightpath_tunnel_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} is down"}
      - alert: LightpathTunnelUnprotected
        expr: min without (instance, pod) (lightpath_tunnel_protected) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} has no standby that could take over"}
      - alert: LightpathLowMargin
        expr: min without (instance, pod) (lightpath_tunnel_margin_db) < 0.5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} has a margin of {{ $value }} dB"}
      - alert: LightpathSoftFailure
        expr: max without (instance, pod) (lightpath_link_soft_failure_db)
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The tunnels over link {{ $labels.link }} have fallen together"}
      - alert: LightpathDeviceNotConnected
        expr: min without (instance, pod) (lightpath_device_connected) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Device {{ $labels.device }} is not heard, so a cut there would go unseen"}
      - alert: LightpathLinkNearlyFull
        expr: max without (instance, pod) (lightpath_link_occupancy_percent) > 85
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Link {{ $labels.link }} is {{ $value }} % full"}
      - alert: LightpathStoreNotWritable
        expr: lightpath_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot write to its store; its log has the cause"}
      - alert: LightpathWritesFail
        expr: increase(lightpath_commit_failures_total[5m]) > 2
        labels: {severity: warning}
        annotations: {summary: "Writes fail on {{ $labels.instance }}"}
      - alert: LightpathStoreNearlyFull
        expr: lightpath_store_fill_percent > 85
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The store of {{ $labels.instance }} is near its share of the memory"}
      - alert: LightpathNotReady
        expr: lightpath_ready == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is not ready"}
      - alert: LightpathNoLeader
        expr: max without (instance, pod) (lightpath_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No replica leads, so nothing is written and no tunnel is restored"}
