global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: lightpath
    static_configs: [{targets: ["lightpath:8080"]}]
  - job_name: gnmic
    static_configs: [{targets: ["gnmic:9804"]}]
