"""One scenario under each step from everything on to the bound."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel

from controller.scenario.loader import changed
from controller.world.build import World
from emulation.simulator.bound import solve_bound
from emulation.simulator.results import Bound, Result
from emulation.simulator.run import run

STEPS = {
    "all on": {"routing.policy": "shortest", "sleep.policy": "never"},
    "shortest path with sleep": {"routing.policy": "shortest", "sleep.policy": "unused"},
    "rePGBR with sleep": {"routing.policy": "repgbr", "sleep.policy": "unused"},
    "consolidate": {"routing.policy": "repgbr", "sleep.policy": "consolidate"},
}


class Comparison(BaseModel):
    version: Literal[1] = 1
    steps: dict[str, Result]
    bound: Bound | None


def run_comparison(
    world: World, bound: bool = True, on_hour: Callable[[], object] = lambda: None
) -> Comparison:
    """There is no bound for a scenario with batteries."""
    steps = {
        name: run(replace(world, scenario=changed(world.scenario, changes)), on_hour=on_hour)
        for name, changes in STEPS.items()
    }
    bounded = bound and not world.scenario.battery.capacity_kwh
    return Comparison(steps=steps, bound=solve_bound(world, on_hour) if bounded else None)
