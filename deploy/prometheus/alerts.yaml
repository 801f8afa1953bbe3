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
      # It also fires when protection or restoration has saved the traffic, since the fault remains.
      - alert: LightpathReceiverFailed
        expr: max without (instance, pod) (lightpath_tunnel_failed_lsps) > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "A receiver's readings have failed {{ $value }} of the LSPs of tunnel {{ $labels.tunnel }}"}
      - alert: LightpathTunnelDegraded
        expr: max without (instance, pod, health) (lightpath_tunnel_health{health="degraded"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} carries traffic without its margin"}
      - alert: LightpathTunnelRetained
        expr: max without (instance, pod, health) (lightpath_tunnel_health{health="retained"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Tunnel {{ $labels.tunnel }} carries traffic, but not as it is configured"}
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
      - alert: LightpathDevicePartsSilent
        expr: max without (instance, pod) (lightpath_silent_parts) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} parts of devices send no usable sample; each device's session/detail names them"}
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
      # A dead server exports nothing, so every rule above is quiet about it. A target counts as
      # Lightpath by the name of its job, or by what it has exported within the last day.
      - alert: LightpathServerDown
        expr: |
          up{job=~".*lightpath.*"} == 0
          or (up == 0 and on (job, instance) last_over_time(lightpath_ready[1d]))
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer, so its alerts are missing"}
      # Service discovery drops the target of a pod that is gone, and then `up` is missing too.
      - alert: LightpathServerMissing
        expr: |
          group by (job, namespace) (last_over_time(lightpath_ready[1d]))
          unless on (job, namespace) (lightpath_ready or up == 0)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Job {{ $labels.job }} has no server left, so its alerts are missing"}
      - alert: LightpathNeverScraped
        expr: absent_over_time(lightpath_ready[1d])
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No Lightpath server has been scraped for a day, or ever"}
