groups:
  - name: sunward-recording
    rules:
      - record: instance_source:sunward_power_watts:sum
        # Sites with no map have only servers, and + would then give nothing.
        expr: sum by (instance, source) ({__name__=~"sunward_(router|cache|server)_power_watts"})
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
          summary: The controller does not answer. Whatever it controls stays as it was left.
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
      # Traffic may be going where too few machines are, or may be unable to move.
      - record: instance_kind:sunward_problems:risking_service
        expr: >
          sunward_problems{
            kind=~"prometheus_failing|balancer_failing|balancer_mismatch|command_failed|pool_down|machines_late"
          } > 0
          and on (instance) sunward_steering_info{mode="steering"}
      - alert: SunwardServiceAtRisk
        expr: instance_kind:sunward_problems:risking_service
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Steering is hindered by {{ $labels.kind }}. The controller's /healthz says more.
      # The kinds that have no alert of their own.
      - alert: SunwardProblem
        expr: >
          sunward_problems{
            kind!~"switch_disconnected|agent_silent|partitioned|replay_behind|link_overloaded"
          } > 0
          unless instance_kind:sunward_problems:risking_service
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
          summary: Planning and rollout take longer than an epoch, so plans come late.
      # Five minutes are over four replayed days at the default pace, so a night does not fire it.
      # At over 12.5 s an hour they are less than a day, and SunwardBrownForDays takes over.
      - alert: SunwardBrownShareHigh
        expr: >
          instance:sunward_brown_power:ratio > 0.8
          unless on (instance) sunward_replay_epoch_seconds > 12.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 80% of the network's power has been brown for five minutes.
      - alert: SunwardBrownForDays
        expr: >
          instance:sunward_brown_power:ratio > 0.8
          and on (instance) sunward_replay_epoch_seconds > 12.5
        for: 2d
        labels: {severity: warning}
        annotations:
          summary: Over 80% of the power has been brown for two days.
