"""Hands the studies the simulator or the testbed. The testbed loads only for a live run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from common.errors import InputError
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.comparison import Comparison
from emulation.results.fingerprint import inputs_of
from emulation.simulator.bound import solve_bound
from emulation.simulator.horizon_bound import Observed
from emulation.simulator.run import run, simulate_point
from emulation.studies.batch import Batch, Outcome, require_same_files
from emulation.studies.compare import is_rival, run_comparison
from emulation.studies.workers import Run


def runner(live: bool, on_hour: Callable[[], object] = lambda: None) -> Run:
    if not live:
        return simulate_point
    from emulation.testbed.launcher.experiment import run_live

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
        for name in on_testbed:  # each reads the scenario's files anew
            done[name] = runner(live, on_hour)(steps[name])
            require_same_files(inputs_of(replace(world, scenario=steps[name])).files, done[name])
        return [Outcome(done[name]) for name in steps]

    solve = partial(solve_bound, world, seen, on_hour=on_hour) if bound and not live else None
    comparison = run_comparison(world, run_steps, solve)
    if live:
        comparison.notes.append("These ran live, but for the weather-blind steps.")
    if live and bound:
        comparison.notes.append("No bound is solved with --live.")
    return comparison


def compare_batch(world: World, batch: Batch, bound: bool = True) -> Comparison:
    """The steps side by side, each perhaps in several windows or with several seeds."""
    if batch.live:
        problem = "compares single runs. Leave out --windows, --repeat, --jobs and --dask."
        raise InputError("--live", problem)
    comparison = run_comparison(world, lambda steps: batch.outcomes(list(steps.values())))
    if bound and batch.sampling.is_plain:
        comparison.notes.append("No bound is solved with --jobs or --dask.")
    elif bound:
        comparison.notes.append("No bound is solved with --windows or --repeat.")
    comparison.reused = batch.reused
    return comparison
