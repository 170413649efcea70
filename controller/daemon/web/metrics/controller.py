"""Metrics of the controller's own health."""

from common.minutes import MINUTES_PER_HOUR, tidy_hours
from common.units import SECONDS_PER_HOUR
from controller.daemon.problems import KINDS, problems
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import (
    Samples,
    always,
    by_router,
    has_switches,
    of_plan,
    only_if,
)
from controller.daemon.web.views import has_effect
from controller.planning.policies import chosen_policies


def _problems(snapshot: Snapshot) -> Samples:
    kinds = [problem.kind for problem in problems(snapshot)]
    return [([kind], kinds.count(kind)) for kind in KINDS]


def _time_of_year_s(snapshot: Snapshot, current: ActivePlan) -> float:
    hour_of_year = snapshot.world.scenario.hour_of_year(current.plan.hour)
    return hour_of_year * SECONDS_PER_HOUR + 60 * current.plan.span.start


def _budget_s(snapshot: Snapshot, current: ActivePlan) -> float:
    hours = min(1, snapshot.world.scenario.interval_minutes / MINUTES_PER_HOUR)
    return snapshot.replay.epoch_seconds * hours


_OF_SWITCHES = {
    "agent_up{router}": always(
        "1 if the router's agent is connected and answering.",
        lambda snapshot: by_router(snapshot, snapshot.status.reporting),
    ),
    "agent_rejections_total": always(
        "Agents turned away or dropped for an invalid message.",
        lambda snapshot: snapshot.status.agent_rejections,
    ),
    "switch_connected{router}": always(
        "1 if the router's switch is connected.",
        lambda snapshot: by_router(snapshot, snapshot.status.switches),
    ),
    "flow_mods_total": of_plan(
        "Flows added or deleted.", lambda snapshot, current: snapshot.status.flow_mods
    ),
}
CONTROLLER = {
    "problems{kind}": always(
        "Problems of that kind at this moment. /healthz has their texts.", _problems
    ),
    "policy_info{key,name}": of_plan(
        "1 for the policy that made the plan in effect, by its scenario key.",
        lambda snapshot, current: [
            ([key, name], 1)
            for key, name in chosen_policies(current.situation.scenario).items()
            if has_effect(snapshot, key)
        ],
    ),
    "epochs_total": of_plan(
        "Hours replayed. In steps of minutes, it rises by fractions.",
        lambda snapshot, current: tidy_hours(snapshot.books.energy.hours),
    ),
    "repairs_total": of_plan(
        "Rollouts between epochs, after a failure or a recovery.",
        lambda snapshot, current: snapshot.repairs,
    ),
    "table_drifts_total": of_plan(
        "Times that a switch's flows, or HAProxy's weights, were found changed by someone else, "
        "and restored.",
        lambda snapshot, current: snapshot.status.table_drifts,
    ),
    "planning_duration_seconds": of_plan(
        "Wall-clock time of the last plan.", lambda snapshot, current: current.planning_s
    ),
    "rollout_duration_seconds": of_plan(
        "Wall-clock time from the last plan to its last barrier. In a steered run, it leaves out "
        "the wait for machines and for draining.",
        lambda snapshot, current: current.rollout_s,
    ),
    "planning_budget_seconds": of_plan(
        "Wall-clock time that a plan and its rollout may take: that of planning.interval_minutes, "
        "and at most that of an hour.",
        _budget_s,
    ),
    "replay_position_seconds": of_plan(
        "Replay time since the scenario's start.",
        lambda snapshot, current: (
            current.plan.hour * SECONDS_PER_HOUR + 60 * current.plan.span.start
        ),
    ),
    "replay_time_of_year_seconds": of_plan(
        "Replay time since 1 January, on the scenario's clock and in a year of 365 days.",
        _time_of_year_s,
    ),
    "replay_epoch_seconds": of_plan(
        "Wall-clock time asked for per replayed hour.",
        lambda snapshot, current: snapshot.replay.epoch_seconds,
    ),
    "replay_paused": of_plan(
        "1 while the replay is paused.", lambda snapshot, current: snapshot.replay.paused
    ),
    "replay_behind": of_plan(
        "1 while the machine cannot keep the pace, and the replay runs slower.",
        lambda snapshot, current: snapshot.replay.behind,
    ),
    **only_if(has_switches, _OF_SWITCHES),
}
