"""A whole simulation."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from controller.accounts.site_hours import SiteHours
from controller.inputs.build import build_world
from controller.loop.state import LoopState
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.fingerprint import inputs_of
from emulation.results.from_score import result_of
from emulation.results.result import Result
from emulation.results.schedule import schedule_rows
from emulation.simulator.bound import solve_bound
from emulation.simulator.epochs import epochs
from emulation.simulator.horizon_bound import Observed


def run(
    world: World,
    hourly: bool = True,
    bound: bool = False,
    on_hour: Callable[[], object] = lambda: None,
    seen: Observed | None = None,
    schedule: Callable[[Iterable[Mapping[str, Any]]], object] | None = None,
    steps: bool = False,
    by_site: bool = False,
) -> Result:
    """Simulate a world from its warm-up to its last hour.

    Without `hourly`, `steps`, `by_site` and `bound`, memory does not grow with the number of hours.
    `seen` is shown every epoch, for a bound that holds for several runs. `schedule` is handed each
    epoch's rows.
    """
    scenario = world.scenario
    state = LoopState.first(world.network)
    inputs = inputs_of(world)
    if bound:
        seen = Observed(world)
    hours = []
    step_rows = []
    site_hours = SiteHours()
    span = range(-max(scenario.demand.warmup_hours, world.warmup_hours), scenario.weather.hours)
    for _, plan, outcome, scored in epochs(world, span, state):
        if scored is None:
            continue
        if hourly and scored.ends_hour:
            hours.append(scored.hour_figures())
        if steps:
            step_rows += scored.step_figures()
        if by_site:
            site_hours.add(scored)
        if schedule:
            schedule(schedule_rows(world.network, plan, scored.time, scored.link_loads))
        if seen:
            seen.note(plan, outcome)
        if scored.ends_hour:
            on_hour()
    result = result_of(world, state.account.totals, state.score, inputs)
    result.hourly = hours
    result.steps = step_rows
    result.site_hours = site_hours.rows
    if seen and bound:
        result.bound, notes = solve_bound(world, seen, [result], on_hour)
        result.notes += notes
    return result


def simulate_point(scenario: Scenario) -> Result:
    return run(build_world(scenario), hourly=False)
