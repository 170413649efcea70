"""What a controller would plan, deliver and book, hour after hour, under a scenario's events."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from common.errors import InputError
from controller.accounts.end_state import EndState
from controller.accounts.ledger import Entry, Ledger
from controller.loop.situation import situation_of
from controller.planning.plan import Plan, Situation
from controller.planning.planner import make_plan
from controller.planning.policies import traits
from controller.planning.policy_errors import running_policy
from controller.planning.route import Route, describe_route
from controller.world.pools import Load
from controller.world.world import World
from emulation.simulator.afterwards import as_used, with_all_on
from emulation.simulator.delivery import Delivery, Outcome


class Epoch(NamedTuple):
    """An hour of warm-up has no entry."""

    situation: Situation
    plan: Plan
    outcome: Outcome
    entry: Entry | None


def situation_at(
    world: World,
    hour: int,
    previous: Plan | None = None,
    carry: EndState | None = None,
    measured: Load | None = None,
) -> Situation:
    """What the agents would report at `hour`."""
    stage = world.timeline.at(hour)
    scenario, climate = stage.scenario, stage.climate
    now, planning = scenario.hour_of_year(hour), scenario.planning
    later_w = climate.supply_ahead_w(planning.forecast, now, planning.horizon_hours - 1)
    supply_w = np.vstack([climate.supply_w(now), later_w]) * stage.working.reporting
    carry = carry or EndState.first(world.network)
    return situation_of(world, scenario, hour, stage.working, supply_w, carry, previous, measured)


def epochs(world: World, hours: range, ledger: Ledger | None = None) -> Iterator[Epoch]:
    ledger, delivery = ledger or Ledger.of(world), Delivery(world)
    plan, load = None, None
    for hour in hours:
        situation = situation_at(world, hour, plan, ledger.closing, load)
        scenario, afterwards = situation.scenario, situation.scenario.reckoning.afterwards
        plan = make_plan(with_all_on(situation) if afterwards else situation)
        with running_policy(scenario, "caching.strategy", hour):
            outcome = delivery.deliver(plan, scenario.caching)
        load = outcome.load
        booked = as_used(world.network, plan, outcome.handled) if afterwards else plan
        entry = ledger.book(scenario, booked, situation.supply_w, load) if hour >= 0 else None
        if -world.warmup_hours <= hour < 0:
            ledger.closing = ledger.estimate(scenario, booked, situation.supply_w, load).carry
        yield Epoch(situation, booked, outcome, entry)


def route_at(world: World, client: str, server: str, hour: int) -> Route:
    if hour < 0:
        raise InputError(f"hour {hour}", "is before the start. Give 0 or more.")
    scenario = world.timeline.at(hour).scenario
    world.network.find(client, "client")
    world.network.find(server, "server")
    # Paths that depend on earlier hours must be followed from the start.
    if traits(scenario, "sleep.policy").memoryless and scenario.serving.max_round_trip_ms == "none":
        plan = make_plan(situation_at(world, hour))
    else:
        plan = deque(epochs(world, range(hour + 1)), maxlen=1).pop().plan
    return describe_route(world.network, scenario, plan, client, server)
