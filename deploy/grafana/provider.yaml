apiVersion: 1
providers:
  - {name: Lightpath, type: file, options: {path: /etc/grafana/dashboards}}
