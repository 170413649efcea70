"""What the planner is told, live or simulated: the reports, the forecasts and the last hour."""

from functools import cache, partial

import numpy as np

from agents.power import green_ratio
from common.arrays import Floats
from controller.accounts.end_state import EndState
from controller.planning.plan import Outlook, Plan, Situation
from controller.scenario.model import Scenario
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from controller.world.timeline import Working
from controller.world.world import World


def situation_of(
    world: World,
    scenario: Scenario,
    hour: int,
    working: Working,
    supply_w: Floats,
    carry: EndState,
    previous: Plan | None,
    measured: Load | None,
    outside: ApplicationTraffic | None = None,
) -> Situation:
    """`supply_w` is by hour of the horizon and router: the agents forecast it themselves."""
    method, now, later = scenario.planning.forecast, scenario.hour_of_year(hour), len(supply_w) - 1
    carbon = np.vstack([world.carbon.g_per_kwh(now), world.carbon.ahead(method, now, later)])
    requests = world.demand.ahead(method, hour, len(supply_w))
    if outside:
        requests = requests + outside.requests
    state = carry.stored_j.copy(), world.batteries.capacity_j, measured, carry.powered, carry.starts
    return Situation(
        world.network,
        scenario,
        hour,
        supply_w[0],
        green_ratio(supply_w[0], world.full_draw_w),
        cache(partial(world.demand.forecast, method, hour)),
        *working,
        previous,
        foreseen=Outlook(supply_w, carbon, requests, *state, *world.means, outside),
        matrices=world.matrices.forecast(method, hour) if world.matrices else None,
    )
