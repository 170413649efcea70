"""Hands the studies the simulator or the testbed. The testbed loads only for a live run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from common.errors import InputError
from controller.scenario.model import Scenario
from controller.world.build import World
from emulation.results.comparison import Comparison
from emulation.simulator.bound import solve_bound
from emulation.simulator.horizon_bound import Observed
from emulation.simulator.run import run, simulate_point
from emulation.studies.batch import Batch, Outcome
from emulation.studies.compare import is_rival, run_comparison
from emulation.studies.workers import Run


def runner(live: bool, on_hour: Callable[[], object] = lambda: None) -> Run:
    if not live:
        return simulate_point
    from emulation.testbed.experiment import run_live

    return partial(run_live, on_hour=on_hour)


def compare_world(
    world: World,
    bound: bool = True,
    live: bool = False,
    on_hour: Callable[[], object] = lambda: None,
) -> Comparison:
    """One step after another. If `live`, the weather-blind steps are still simulated."""
    seen = Observed(world)

    def run_steps(steps: Mapping[str, Scenario]) -> list[Outcome]:
        on_testbed = [name for name in steps if live and not is_rival(name, steps[name], world)]
        done = {
            name: run(replace(world, scenario=step), on_hour=on_hour, seen=seen)
            for name, step in steps.items()
            if name not in on_testbed
        }
        done |= {name: runner(live, on_hour)(steps[name]) for name in on_testbed}
        return [Outcome(done[name]) for name in steps]

    solve = partial(solve_bound, world, seen, on_hour=on_hour) if bound and not live else None
    comparison = run_comparison(world, run_steps, solve)
    if live:
        comparison.notes.append(
            "These ran live, but for the weather-blind steps. `compare` alone has the bound."
        )
    return comparison


def compare_batch(world: World, batch: Batch) -> Comparison:
    """Each step in several windows, or with several seeds."""
    if batch.live:
        raise InputError("--live", "compares single runs. Leave out --windows and --repeat.")
    comparison = run_comparison(world, lambda steps: batch.outcomes(list(steps.values())))
    comparison.notes.append("The bound is solved only for a single run.")
    comparison.reused = batch.reused
    return comparison
