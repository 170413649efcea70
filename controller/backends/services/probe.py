"""What a scenario's queries give for each site now, before anything depends on them."""

import asyncio

import numpy as np

from common.errors import SunwardError
from common.wall_clock import WallClock
from controller.backends.services.meters import Meters
from controller.backends.services.prometheus import Prometheus
from controller.backends.services.queries import require_accepted
from controller.backends.status import Probe
from controller.scenario.real_time import RealTime
from controller.world.world import World


def probe(world: World, prometheus: Prometheus, time: RealTime) -> Probe:
    """Read as a run does at its start. Raises SunwardError if Prometheus gives no answer."""
    require_accepted(world, prometheus, time)
    return asyncio.run(_probe(world, Meters(world, prometheus, time, WallClock())))


async def _probe(world: World, meters: Meters) -> Probe:
    scenario, names = world.scenario, world.network.names
    await meters.read_up_to(scenario.step_at(0, scenario.calendar.first_minute).of_run)
    readings: dict[str, dict[str, float | None]] = {}
    for quantity in scenario.readings.queries:
        if meters.unreachable:
            break
        if (values := await meters.now(quantity)) is not None:
            readings[quantity] = {
                names[router]: None if np.isnan(values[router]) else values[router]
                for router in np.flatnonzero(meters.expected[quantity])
            }
    if meters.unreachable:
        raise SunwardError(meters.unreachable)
    return Probe(
        readings=readings,
        past_days=len(world.meters["supply_w"].values) / scenario.steps_per_hour / 24,
        notes=[*meters.notes, *(problem.text for problem in meters.problems())],
    )
