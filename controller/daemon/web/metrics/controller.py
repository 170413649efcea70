"""Metrics of the controller's own health."""

import time

from common.units import SECONDS_PER_HOUR
from controller.daemon.engine import Engine
from controller.daemon.problems import KINDS, problems
from controller.daemon.web.metrics.definition import (
    Samples,
    always,
    by_router,
    of_plan,
)
from controller.planning.policies import chosen_policies


def _problems(engine: Engine) -> Samples:
    kinds = [problem.kind for problem in problems(engine)]
    return [([kind], kinds.count(kind)) for kind in KINDS]


CONTROLLER = (
    always(
        "problems",
        "kind",
        "Problems of that kind at this moment. /healthz has their texts.",
        _problems,
    ),
    of_plan(
        "policy_info",
        "key name",
        "1 for the policy that made the plan in effect, by its scenario key.",
        lambda e, now: [(own, 1) for own in chosen_policies(now.situation.scenario).items()],
    ),
    always(
        "agent_up",
        "router",
        "1 if the router's agent is connected and answering.",
        lambda e: by_router(e, e.hub.present("router")),
    ),
    always(
        "agent_rejections_total",
        "",
        "Agents turned away or dropped for an invalid message.",
        lambda e: e.books.own["rejections"],
    ),
    always(
        "switch_connected",
        "router",
        "1 if the router's switch is connected.",
        lambda e: by_router(e, e.fabric.connected()),
    ),
    of_plan("epochs_total", "", "Hours replayed.", lambda e, now: e.books.ledger.totals.hours),
    of_plan(
        "repairs_total",
        "",
        "Rollouts between epochs, after a failure or a recovery.",
        lambda e, now: e.books.own["repairs"],
    ),
    of_plan(
        "flow_mods_total",
        "",
        "Flows added or deleted.",
        lambda e, now: e.books.own["flow_mods"],
    ),
    of_plan(
        "table_drifts_total",
        "",
        "Times that a switch's flows were found changed by someone else, and restored.",
        lambda e, now: e.books.own["drifts"],
    ),
    of_plan(
        "planning_duration_seconds",
        "",
        "Wall-clock time of the last plan.",
        lambda e, now: now.planning_s,
    ),
    of_plan(
        "rollout_duration_seconds",
        "",
        "Wall-clock time from the last plan to its last barrier.",
        lambda e, now: now.rollout_s,
    ),
    of_plan(
        "replay_position_seconds",
        "",
        "Replay time since the scenario's start.",
        lambda e, now: now.plan.hour * SECONDS_PER_HOUR,
    ),
    of_plan(
        "replay_epoch_seconds",
        "",
        "Wall-clock time asked for per replayed hour.",
        lambda e, now: e.controls.clock.epoch_seconds,
    ),
    of_plan(
        "replay_paused", "", "1 while the replay is paused.", lambda e, now: e.controls.clock.paused
    ),
    of_plan(
        "replay_behind",
        "",
        "1 while the machine cannot keep the pace, and the replay runs slower.",
        lambda e, now: e.controls.clock.behind(time.monotonic()),
    ),
)
