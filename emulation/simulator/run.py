"""A whole simulation."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from controller.accounts.ledger import Ledger
from controller.accounts.link_score import link_loads_of
from controller.accounts.score import Done, Score
from controller.inputs.build import build_world
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.fingerprint import inputs_of
from emulation.results.result import Result
from emulation.results.schedule import schedule_rows
from emulation.simulator.bound import solve_bound
from emulation.simulator.epochs import epochs
from emulation.simulator.horizon_bound import Observed
from weather.year import moment_of


def run(
    world: World,
    hourly: bool = True,
    bound: bool = False,
    on_hour: Callable[[], object] = lambda: None,
    seen: Observed | None = None,
    schedule: Callable[[Iterable[Mapping[str, Any]]], object] | None = None,
) -> Result:
    """Without `hourly` and `bound`, memory does not grow with the number of hours.

    `seen` is shown every hour, for a bound that holds for several runs. `schedule` is handed each
    hour's rows.
    """
    scenario, score, hours = world.scenario, Score(), []
    ledger, seen = Ledger.of(world), Observed(world) if bound else seen
    inputs = inputs_of(world)
    span = range(-max(scenario.demand.warmup_hours, world.warmup_hours), scenario.weather.hours)
    for situation, plan, outcome, entry in epochs(world, span, ledger):
        if entry is None:
            continue
        done = Done(situation.scenario, plan, outcome.delivered, entry)
        hour = score.add(world, done, link_loads := link_loads_of(world, done.scenario, plan))
        if hourly:
            hours.append(hour())
        if schedule:
            time = moment_of(done.scenario.hour_of_year(plan.hour))
            schedule(schedule_rows(world.network, plan, time, link_loads))
        if seen:
            seen.note(plan, outcome)
        on_hour()
    result = score.result(world, ledger.totals, inputs)
    result.hourly = hours
    if seen and bound:
        result.bound, notes = solve_bound(world, seen, [result], on_hour)
        result.notes += notes
    return result


def simulate_point(scenario: Scenario) -> Result:
    return run(build_world(scenario), hourly=False)
