"""Hands the studies the simulator or the testbed, neither of which they may import.

The commands and the API both run through here, and so show the same progress.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from controller.world.world import World
from emulation.results.comparison import Comparison
from emulation.simulator.bound import solve_bound
from emulation.simulator.horizon_bound import Observed
from emulation.simulator.run import run, simulate_point
from emulation.studies.batch import Batch
from emulation.studies.compare import compare_in_turn
from emulation.studies.sampling import Sampling
from emulation.studies.steps import Rows, steps_of
from emulation.studies.workers import Run
from sunward.progress import hour_bar, progress_bar


def runner(live: bool, on_hour: Callable[[], object] = lambda: None) -> Run:
    """The function that runs one scenario. The testbed is loaded only for a live run."""
    if not live:
        return simulate_point
    from emulation.testbed.launcher.experiment import run_live

    return partial(run_live, on_hour=on_hour)


@contextmanager
def batch_with_bar(
    results: Path | None,
    jobs: int | None,
    dask: str | None,
    fresh: bool,
    live: bool,
    sampling: Sampling,
    progress: bool = True,
) -> Iterator[Batch]:
    with progress_bar("Runs", progress) as on_run:
        yield Batch(runner(live), results, jobs, dask, on_run, fresh, live, sampling)


def compare_world(
    world: World,
    bound: bool = True,
    live: bool = False,
    rows: Rows = None,
    progress: bool = True,
) -> Comparison:
    """Call `compare_in_turn` with the simulator, and with its bound and the testbed if wanted."""
    seen = Observed(world)
    steps = len(steps_of(world, rows))
    if steps < len(steps_of(world)):
        # A row that was left out might have put routers to sleep, so the bound must allow that.
        seen.all_on = False
    passes = steps + 1 if bound and not live else steps  # The bound takes a pass of its own.
    with hour_bar(world.scenario.weather.hours * passes, progress) as on_hour:
        return compare_in_turn(
            world,
            simulate=partial(run, on_hour=on_hour, seen=seen),
            solve_bound=partial(solve_bound, world, seen, on_hour=on_hour) if bound else None,
            run_live=runner(live, on_hour) if live else None,
            rows=rows,
        )
