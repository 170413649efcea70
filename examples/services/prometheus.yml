# services.py fills in the ports and the interval, and copies the rules from deploy/prometheus.
global:
  # A rate over one step needs several samples within that step.
  scrape_interval: @scrape_ms@ms
  evaluation_interval: 2s

rule_files:
  - rules.yml

scrape_configs:
  # These two have a fixed `instance`, so that their series go on from those of the made-up past.
  - job_name: meters
    static_configs:
      - targets: ["127.0.0.1:@meters_port@"]
        labels: {instance: example}

  - job_name: haproxy
    params:
      scope: [backend]
    static_configs:
      - targets: ["127.0.0.1:@haproxy_metrics_port@"]
        labels: {instance: example}

  - job_name: sunward
    scrape_interval: 2s
    static_configs:
      - targets: ["127.0.0.1:@sunward_port@"]
