# Days take too long to evaluate every 2 s, so these have a file of their own.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1h
group_eval_order: [sunward-recording, sunward-alerts]
tests:
  # Neither has a map. `nights` is brown for 18 hours of each day, and `dark` all the time.
  - interval: 1h
    input_series:
      - series: 'sunward_replay_epoch_seconds{instance="nights"}'
        values: '3600x60'
      - series: 'sunward_server_power_watts{instance="nights", source="brown"}'
        values: '90x17 0x5 90x17 0x5 90x17'
      - series: 'sunward_server_power_watts{instance="nights", source="green"}'
        values: '10x60'
      - series: 'sunward_replay_epoch_seconds{instance="dark"}'
        values: '3600x60'
      - series: 'sunward_server_power_watts{instance="dark", source="brown"}'
        values: '90x60'
      - series: 'sunward_server_power_watts{instance="dark", source="green"}'
        values: '10x60'
    alert_rule_test:
      - {alertname: SunwardBrownShareHigh, eval_time: 12h}
      - {alertname: SunwardBrownForDays, eval_time: 40h}
      - alertname: SunwardBrownForDays
        eval_time: 55h
        exp_alerts:
          - exp_labels: {severity: warning, instance: dark}
            exp_annotations:
              summary: Over 80% of the power has been brown for two days.
