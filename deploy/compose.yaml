# The demo with gnmic, Prometheus and Grafana. It has no TLS and no users, so it publishes on loopback only.
name: lightpath
services:
  lightpath:
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [serve, --demo, --insecure, --data, /home/nonroot/.local/share/lightpath]
    ports: ["127.0.0.1:57400:57400", "127.0.0.1:8080:8080"]
    volumes: ["store:/home/nonroot/.local/share/lightpath"]
    read_only: true
  gnmic:
    image: ghcr.io/openconfig/gnmic:0.44.1
    command: [--config, /etc/gnmic.yaml, --address, "lightpath:57400", subscribe]
    volumes: ["../examples/gnmic.yaml:/etc/gnmic.yaml:ro"]
    depends_on: [lightpath]
  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment: {GF_AUTH_ANONYMOUS_ENABLED: "true"}
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/lightpath.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/lightpath.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/lightpath.json:ro
volumes:
  store:
