# GSNR, margin and occupancy as Prometheus series, labelled by tunnel and by link.
#   gnmic --config examples/gnmic.yaml -a 127.0.0.1:57400 subscribe
insecure: true
encoding: proto
subscriptions:
  optics:
    paths:
      - /te/tunnels/tunnel/summary/gsnr-db
      - /te/tunnels/tunnel/summary/margin-db
      - /networks/network/link/spectrum/occupancy
    stream-mode: on-change
    # Within the output's expiration, so that a quiet series stays.
    heartbeat-interval: 30s
outputs:
  metrics:
    type: prometheus
    listen: ":9804"
    expiration: 90s
