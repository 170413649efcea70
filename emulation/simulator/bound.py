"""The least brown energy that any plan needs: a least-brown tree over all hosts, hour by hour."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from common.errors import SunwardError
from common.linear_program import OutOfTimeError, Program, Solution
from controller.accounts.totals import savings
from controller.planning.situation import Situation
from controller.planning.sleep import consolidate
from controller.planning.sleep.consolidate.inputs import Costs
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.world import World
from emulation.results.result import Bound, Result
from emulation.simulator.horizon_bound import Observed, least_brown_by_hour_w
from emulation.simulator.source import situation_at
from emulation.simulator.tree import Tree, least_costs, unlimited

GAP = 0.02
SECONDS_PER_HOUR_SOLVED = 10.0


def solve_bound(
    world: World,
    seen: Observed,
    runs: Sequence[Result],
    on_hour: Callable[[], object] = lambda: None,
) -> tuple[Bound | None, list[str]]:
    """The bound for some runs, or a note on why there is none. `seen` has observed those runs.

    The bound is an extra, so whatever stops it must not cost the user the runs.
    """
    if why_not := _why_none_is_solved(world.scenario):
        return None, [why_not]
    try:
        return _bound(world, seen, runs, on_hour), []
    except (SunwardError, MemoryError) as error:
        # What follows the cause is advice for a plan, and the bound has no settings to change.
        cause = str(error).partition(". ")[0].rstrip(".") or "Memory ran out"
        return None, [f"There is no bound, and the other figures stand. {cause}."]


def _why_none_is_solved(scenario: Scenario) -> str | None:
    if scenario.events:
        return "No bound is solved for a scenario with events, which change what is possible."
    if scenario.steps_per_hour > 1:
        return "No bound is solved for steps of minutes. Set weather.step_minutes to 60 for one."
    if scenario.weather.warmup_hours:
        return (
            "No bound is solved after a warm-up, since each plan then begins with its own charge."
        )
    return None


def _bound(
    world: World, seen: Observed, runs: Sequence[Result], on_hour: Callable[[], object]
) -> Bound:
    if world.machines.exist or world.batteries.capacity_j.any():
        lows_w = least_brown_by_hour_w(world, seen, on_hour)
        reached_kwh = min(run.brown_kwh for run in runs)
    else:
        found = np.zeros((world.scenario.weather.hours, 2))
        for hour in range(len(found)):
            found[hour] = least_brown_w(situation_at(world, hour))
            on_hour()
        lows_w = found[:, 0]
        reached_kwh = float(found[:, 1].sum()) / 1000
    least_kwh = float(lows_w.sum()) / 1000
    return Bound(
        brown_kwh=least_kwh,
        brown_energy_savings=savings(least_kwh, runs[0].baseline_brown_kwh),
        gap=max(0, savings(least_kwh, reached_kwh)),
        hourly_brown_kwh=(lows_w / 1000).tolist(),
    )


def least_brown_w(situation: Situation, gap: float = GAP) -> tuple[float, float]:
    """A proven lower bound, and the brown power of the best plan found with no limit on paths."""
    situation = unlimited(situation)
    costs = least_costs(situation)
    high_w = consolidate.brown_w(situation, consolidate.choose(situation), costs)
    low_w = _solve(situation.network, costs, gap, joined=False).bound
    if low_w < high_w * (1 - gap):
        with contextlib.suppress(OutOfTimeError):  # If time runs out, the first bound still holds.
            exact = _solve(situation.network, costs, gap, joined=True)
            low_w = max(low_w, exact.bound)
            high_w = min(high_w, exact.cost)
    return max(0.0, low_w), high_w


def _solve(network: Network, costs: Costs, gap: float, joined: bool) -> Solution:
    """Find the tree with the least brown power. Unless `joined`, it may have detached rings."""
    program = Program()
    tree = Tree(program, network)
    brown = program.variables(network.size, cost=1)
    if joined:
        tree.rule_out_rings()
    # At each router, awake * (fixed draw - supply) + line cards <= brown.
    shortfall = (tree.rows, tree.awake, costs.fixed_w - costs.supply_w)
    program.at_most(network.size, 0, shortfall, *tree.cards(costs.card_w), (tree.rows, brown, -1))
    return program.solve(SECONDS_PER_HOUR_SOLVED, gap / 10)
