groups:
  - name: sunward-recording
    rules:
      - record: instance_source:sunward_power_watts:sum
        expr: >
          sum by (instance, source) (sunward_router_power_watts)
          + sum by (instance, source) (sunward_cache_power_watts)
          + sum by (instance, source) (sunward_server_power_watts)
      - record: instance:sunward_brown_power:ratio
        expr: >
          sum by (instance) (instance_source:sunward_power_watts:sum{source="brown"})
          / sum by (instance) (instance_source:sunward_power_watts:sum)
      - record: instance:sunward_routers_awake:sum
        expr: sum by (instance) (sunward_router_awake)
      - record: instance:sunward_cache_hits:ratio_rate30s
        expr: >
          sum by (instance) (
            rate(sunward_client_cache_hits_total[30s]) or rate(sunward_outside_cache_hits_total[30s])
          ) / (sum by (instance) (
            rate(sunward_client_requests_total{outcome="ok"}[30s])
            or rate(sunward_outside_requests_total{outcome="ok"}[30s])
          ) > 0)

  - name: sunward-alerts
    rules:
      - alert: SunwardControllerDown
        expr: up{job="sunward"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The controller does not answer. Switches forward on its last plan.
      - alert: SunwardAgentSilent
        expr: sunward_agent_up == 0
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: The agent of {{ $labels.router }} is silent, so it counts as brown.
      - alert: SunwardSwitchDisconnected
        expr: sunward_switch_connected == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: The switch of {{ $labels.router }} is disconnected, so paths avoid it.
      - alert: SunwardNetworkPartitioned
        expr: sunward_unreachable_pairs > 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: Some clients have no path to some servers.
      - alert: SunwardRequestsFailing
        expr: >
          increase(sunward_client_requests_total{outcome="failed"}[30s]) > 0
          or increase(sunward_outside_requests_total{outcome="failed"}[30s]) > 0
        labels: {severity: critical}
        annotations:
          summary: Client requests failed in the last 30 seconds.
      - alert: SunwardLinkOverloaded
        expr: sunward_link_overloaded == 1
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: The link from {{ $labels.router }} to {{ $labels.neighbour }} is over its limit.
      # The kinds that have no alert of their own.
      - alert: SunwardProblem
        expr: >
          sunward_problems{
            kind!~"switch_disconnected|agent_silent|partitioned|replay_behind|link_overloaded"
          } > 0
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: The controller reports {{ $labels.kind }}. Its /healthz says more.
      - alert: SunwardReplayBehind
        expr: sunward_replay_behind == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Replayed hours take longer than they should.
      - alert: SunwardPlanningTooSlow
        expr: >
          sunward_planning_duration_seconds + sunward_rollout_duration_seconds
          > sunward_planning_budget_seconds
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Planning and rollout take longer than an epoch, so the replay runs slow.
      # Five minutes are over four replayed days at the default pace, so a night does not fire it.
      - alert: SunwardBrownShareHigh
        expr: instance:sunward_brown_power:ratio > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 80% of the network's power has been brown for five minutes.
