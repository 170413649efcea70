"""Hands the studies the simulator or the testbed, neither of which they may import."""

from collections.abc import Callable
from functools import partial

from controller.world.world import World
from emulation.results.comparison import Comparison
from emulation.simulator.bound import solve_bound
from emulation.simulator.horizon_bound import Observed
from emulation.simulator.run import run, simulate_point
from emulation.studies.compare import compare_in_turn
from emulation.studies.steps import Rows, steps_of
from emulation.studies.workers import Run


def runner(live: bool, on_hour: Callable[[], object] = lambda: None) -> Run:
    """The function that runs one scenario. The testbed is loaded only for a live run."""
    if not live:
        return simulate_point
    from emulation.testbed.launcher.experiment import run_live

    return partial(run_live, on_hour=on_hour)


def compare_world(
    world: World,
    bound: bool = True,
    live: bool = False,
    on_hour: Callable[[], object] = lambda: None,
    rows: Rows = None,
) -> Comparison:
    """Call `compare_in_turn` with the simulator, and with its bound and the testbed if wanted."""
    seen = Observed(world)
    if len(steps_of(world, rows)) < len(steps_of(world)):
        # A row that was left out might have put routers to sleep, so the bound must allow that.
        seen.all_on = False
    return compare_in_turn(
        world,
        simulate=partial(run, on_hour=on_hour, seen=seen),
        solve_bound=partial(solve_bound, world, seen, on_hour=on_hour) if bound else None,
        run_live=runner(live, on_hour) if live else None,
        rows=rows,
    )
