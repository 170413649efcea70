# Each alert is quiet while a fault is young, and fires once it has lasted.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 2s
tests:
  - interval: 2s
    input_series:
      - series: 'up{job="sunward"}'
        values: '1x10 0x30'
    alert_rule_test:
      - {alertname: SunwardControllerDown, eval_time: 40s}
      - alertname: SunwardControllerDown
        eval_time: 60s
        exp_alerts:
          - exp_labels: {severity: critical, job: sunward}
            exp_annotations:
              summary: The controller does not answer. Whatever it controls stays as it was left.

  - interval: 2s
    input_series:
      - series: 'sunward_agent_up{router="Tulsa"}'
        values: '1x10 0x30'
      - series: 'sunward_agent_up{router="Miami"}'
        values: '1x40'
    alert_rule_test:
      - {alertname: SunwardAgentSilent, eval_time: 26s}
      - alertname: SunwardAgentSilent
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: warning, router: Tulsa}
            exp_annotations:
              summary: The agent of Tulsa is silent, so it counts as brown.

  - interval: 2s
    input_series:
      - series: 'sunward_switch_connected{router="Tulsa"}'
        values: '1x10 0x30'
    alert_rule_test:
      - {alertname: SunwardSwitchDisconnected, eval_time: 26s}
      - alertname: SunwardSwitchDisconnected
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: critical, router: Tulsa}
            exp_annotations:
              summary: The switch of Tulsa is disconnected, so paths avoid it.

  - interval: 2s
    input_series:
      - series: 'sunward_unreachable_pairs'
        values: '0x10 3x30'
    alert_rule_test:
      - {alertname: SunwardNetworkPartitioned, eval_time: 26s}
      - alertname: SunwardNetworkPartitioned
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Some clients have no path to some servers.

  - interval: 2s
    input_series:
      - series: 'sunward_client_requests_total{outcome="failed"}'
        values: '4x20 5x20'
      - series: 'sunward_client_requests_total{outcome="ok"}'
        values: '0+9x40'
    alert_rule_test:
      - {alertname: SunwardRequestsFailing, eval_time: 38s}
      - alertname: SunwardRequestsFailing
        eval_time: 50s
        exp_alerts:
          - exp_labels: {severity: critical, outcome: failed}
            exp_annotations:
              summary: Client requests failed in the last 30 seconds.

  - interval: 2s
    input_series:
      - series: 'sunward_planning_duration_seconds'
        values: '1x20 2.5x30'
      - series: 'sunward_rollout_duration_seconds'
        values: '1x50'
      - series: 'sunward_planning_budget_seconds'
        values: '3x50'
    alert_rule_test:
      - {alertname: SunwardPlanningTooSlow, eval_time: 60s}
      - alertname: SunwardPlanningTooSlow
        eval_time: 80s
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Planning and rollout take longer than an epoch, so plans come late.

  - interval: 2s
    input_series:
      - series: 'sunward_router_power_watts{instance="a",source="green"}'
        values: '50x100 10x200'
      - series: 'sunward_router_power_watts{instance="a",source="brown"}'
        values: '50x100 90x200'
      - series: 'sunward_cache_power_watts{instance="a",source="green"}'
        values: '0x300'
      - series: 'sunward_cache_power_watts{instance="a",source="brown"}'
        values: '0x300'
      - series: 'sunward_server_power_watts{instance="a",source="green"}'
        values: '0x300'
      - series: 'sunward_server_power_watts{instance="a",source="brown"}'
        values: '0x300'
    alert_rule_test:
      - {alertname: SunwardBrownShareHigh, eval_time: 7m}
      - alertname: SunwardBrownShareHigh
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Over 80% of the network's power has been brown for five minutes.

  - interval: 2s
    input_series:
      - series: 'sunward_problems{kind="policy_failed"}'
        values: '0x10 1x30'
      - series: 'sunward_problems{kind="agent_silent"}'
        values: '1x40'
      - series: 'sunward_replay_behind'
        values: '0x10 1x30'
    alert_rule_test:
      - {alertname: SunwardProblem, eval_time: 26s}
      - alertname: SunwardProblem
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: warning, kind: policy_failed}
            exp_annotations:
              summary: The controller reports policy_failed. Its /healthz says more.
      - {alertname: SunwardReplayBehind, eval_time: 40s}
      - alertname: SunwardReplayBehind
        eval_time: 60s
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Replayed hours take longer than they should.

  - interval: 2s
    input_series:
      - series: 'sunward_link_overloaded{instance="a", router="x", neighbour="y"}'
        values: '0x10 1x30'
      - series: 'sunward_link_overloaded{instance="a", router="y", neighbour="x"}'
        values: '0x10 1x2 0x30'
    alert_rule_test:
      - {alertname: SunwardLinkOverloaded, eval_time: 26s}
      - alertname: SunwardLinkOverloaded
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, router: x, neighbour: y}
            exp_annotations:
              summary: The link from x to y is over its limit.

  # In advice nothing is at risk, so the same problem is only a warning. None alerts twice.
  - interval: 2s
    input_series:
      - series: 'sunward_steering_info{instance="a", mode="steering"}'
        values: '1x40'
      - series: 'sunward_steering_info{instance="b", mode="advice"}'
        values: '1x40'
      - series: 'sunward_problems{instance="a", kind="prometheus_failing"}'
        values: '0x10 1x30'
      - series: 'sunward_problems{instance="a", kind="balancer_failing"}'
        values: '0x10 1x30'
      - series: 'sunward_problems{instance="a", kind="pool_down"}'
        values: '0x10 1x5 0x25'
      - series: 'sunward_problems{instance="a", kind="weights_drifted"}'
        values: '0x10 1x30'
      - series: 'sunward_problems{instance="b", kind="prometheus_failing"}'
        values: '0x10 1x30'
    alert_rule_test:
      - {alertname: SunwardServiceAtRisk, eval_time: 40s}
      - alertname: SunwardServiceAtRisk
        eval_time: 60s
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, kind: prometheus_failing}
            exp_annotations:
              summary: Steering is hindered by prometheus_failing. The controller's /healthz says more.
          - exp_labels: {severity: critical, instance: a, kind: balancer_failing}
            exp_annotations:
              summary: Steering is hindered by balancer_failing. The controller's /healthz says more.
      - alertname: SunwardProblem
        eval_time: 60s
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, kind: weights_drifted}
            exp_annotations:
              summary: The controller reports weights_drifted. Its /healthz says more.
          - exp_labels: {severity: warning, instance: b, kind: prometheus_failing}
            exp_annotations:
              summary: The controller reports prometheus_failing. Its /healthz says more.
