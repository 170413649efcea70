"""One scenario under each step from everything on to the bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel

from controller.scenario.model import Scenario
from controller.world.build import World
from emulation.simulator.bound import solve_bound
from emulation.simulator.results import Bound, Result
from emulation.simulator.run import run

SHORTEST, REPGBR = "shortest path with sleep", "rePGBR with sleep"
_SAME_SAVINGS = 0.001
STEPS = {
    "all on": {"routing.policy": "shortest", "sleep.policy": "never"},
    SHORTEST: {"routing.policy": "shortest", "sleep.policy": "unused"},
    REPGBR: {"routing.policy": "repgbr", "sleep.policy": "unused"},
    "consolidate": {"routing.policy": "repgbr", "sleep.policy": "consolidate"},
}


class Comparison(BaseModel):
    """`yours` names the step that is the scenario as it was set."""

    version: Literal[1] = 1
    steps: dict[str, Result]
    bound: Bound | None
    yours: str | None = None
    notes: list[str] = []


def steps_of(scenario: Scenario) -> dict[str, Scenario]:
    """The usual steps, and then the scenario itself if it is none of them."""
    steps = {name: scenario.replaced(changes) for name, changes in STEPS.items()}
    if scenario not in steps.values():
        steps[f"{scenario.routing.policy} with {scenario.sleep.policy}"] = scenario
    return steps


def run_comparison(
    world: World, bound: bool = True, on_hour: Callable[[], object] = lambda: None
) -> Comparison:
    """There is no bound for a scenario with batteries."""
    scenarios = steps_of(world.scenario)
    steps = {
        name: run(replace(world, scenario=own), on_hour=on_hour) for name, own in scenarios.items()
    }
    bounded = bound and not world.scenario.battery.capacity_kwh
    return Comparison(
        steps=steps,
        bound=solve_bound(world, on_hour) if bounded else None,
        yours=next(name for name, own in scenarios.items() if own == world.scenario),
        notes=list(_why_repgbr_loses(steps[SHORTEST], steps[REPGBR])),
    )


def _why_repgbr_loses(shortest: Result, repgbr: Result) -> Iterator[str]:
    draws_more = repgbr.router_kwh > shortest.router_kwh
    if repgbr.brown_energy_savings < shortest.brown_energy_savings - _SAME_SAVINGS and draws_more:
        yield (
            f"rePGBR saves less than shortest paths here ({repgbr.brown_energy_savings:.1%} "
            f"against {shortest.brown_energy_savings:.1%}). Its detours to green routers "
            f"power more routers and links: {repgbr.router_kwh:,.0f} kWh against "
            f"{shortest.router_kwh:,.0f}, with "
            f"{repgbr.routers_awake:.1f} routers awake against {shortest.routers_awake:.1f}."
        )
