"""Metrics of the controller's own health."""

import time

from common.units import SECONDS_PER_HOUR
from controller.daemon.engine import Engine
from controller.daemon.problems import KINDS, problems
from controller.daemon.web.metrics.definition import Samples, always, by_router, of_plan
from controller.planning.policies import chosen_policies


def _problems(engine: Engine) -> Samples:
    kinds = [problem.kind for problem in problems(engine)]
    return [([kind], kinds.count(kind)) for kind in KINDS]


CONTROLLER = {
    "problems{kind}": always(
        "Problems of that kind at this moment. /healthz has their texts.", _problems
    ),
    "policy_info{key,name}": of_plan(
        "1 for the policy that made the plan in effect, by its scenario key.",
        lambda e, now: [(policy, 1) for policy in chosen_policies(now.situation.scenario).items()],
    ),
    "agent_up{router}": always(
        "1 if the router's agent is connected and answering.",
        lambda e: by_router(e, e.agents.present("router")),
    ),
    "agent_rejections_total": always(
        "Agents turned away or dropped for an invalid message.",
        lambda e: e.counters.controller["rejections"],
    ),
    "switch_connected{router}": always(
        "1 if the router's switch is connected.", lambda e: by_router(e, e.fabric.connected())
    ),
    "epochs_total": of_plan("Hours replayed.", lambda e, now: e.counters.ledger.totals.hours),
    "repairs_total": of_plan(
        "Rollouts between epochs, after a failure or a recovery.",
        lambda e, now: e.counters.controller["repairs"],
    ),
    "flow_mods_total": of_plan(
        "Flows added or deleted.", lambda e, now: e.counters.controller["flow_mods"]
    ),
    "table_drifts_total": of_plan(
        "Times that a switch's flows were found changed by someone else, and restored.",
        lambda e, now: e.counters.controller["drifts"],
    ),
    "planning_duration_seconds": of_plan(
        "Wall-clock time of the last plan.", lambda e, now: now.planning_s
    ),
    "rollout_duration_seconds": of_plan(
        "Wall-clock time from the last plan to its last barrier.", lambda e, now: now.rollout_s
    ),
    "replay_position_seconds": of_plan(
        "Replay time since the scenario's start.", lambda e, now: now.plan.hour * SECONDS_PER_HOUR
    ),
    "replay_time_of_year_seconds": of_plan(
        "Replay time since 1 January, on the scenario's clock and in a year of 365 days.",
        lambda e, now: e.world.scenario.hour_of_year(now.plan.hour) * SECONDS_PER_HOUR,
    ),
    "replay_epoch_seconds": of_plan(
        "Wall-clock time asked for per replayed hour.",
        lambda e, now: e.controls.clock.epoch_seconds,
    ),
    "replay_paused": of_plan(
        "1 while the replay is paused.", lambda e, now: e.controls.clock.paused
    ),
    "replay_behind": of_plan(
        "1 while the machine cannot keep the pace, and the replay runs slower.",
        lambda e, now: e.controls.clock.behind(time.monotonic()),
    ),
}
