"""The plans that a controller would make, hour after hour, if nothing failed."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from agents.power import green_ratio
from common.errors import InputError
from controller.planning.plan import Plan, Situation
from controller.planning.planner import make_plan
from controller.planning.route import Route, describe_route
from controller.planning.sleep import MEMORYLESS
from controller.world.build import World


def situation_at(world: World, hour: int, previous: Plan | None = None) -> Situation:
    """What the agents would report at `hour`."""
    network = world.network
    supply_w = world.climate.supply_w(world.scenario.hour_of_year(hour))
    return Situation(
        network,
        world.scenario,
        hour,
        supply_w,
        green_ratio(supply_w, world.full_draw_w),
        world.demand.forecast,
        usable=np.ones(len(network.links), dtype=bool),
        alive=np.ones(network.size, dtype=bool),
        reporting=np.ones(network.size, dtype=bool),
        previous=previous,
    )


def epochs(world: World, hours: range) -> Iterator[tuple[Situation, Plan]]:
    plan = None
    for hour in hours:
        situation = situation_at(world, hour, plan)
        plan = make_plan(situation)
        yield situation, plan


def route_at(world: World, client: str, server: str, hour: int) -> Route:
    if hour < 0:
        raise InputError(f"hour {hour}", "is before the start. Give 0 or more.")
    world.network.find(client, "client")
    world.network.find(server, "server")
    # A policy that builds on its last plan must be followed from the start.
    first = hour if world.scenario.sleep.policy in MEMORYLESS else 0
    [(_, plan)] = deque(epochs(world, range(first, hour + 1)), maxlen=1)
    return describe_route(world.network, world.scenario, plan, client, server)
