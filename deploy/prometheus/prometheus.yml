# `sunward up` starts Prometheus with a copy of this file, in which the target is its controller.
global:
  # An hour is replayed in a few seconds, so the usual 15 s would miss most of them.
  scrape_interval: 2s
  scrape_timeout: 2s
  evaluation_interval: 2s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: sunward
    static_configs:
      - targets: ["127.0.0.1:8490"]
