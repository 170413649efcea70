"""A whole simulation."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from controller.accounts.figures import Hour, StepFigures
from controller.accounts.score import ScoredEpoch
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


class Recording:
    """A simulation's `state`, and the rows by hour, step and site that its result should have."""

    def __init__(self, world: World, hourly: bool, steps: bool, by_site: bool) -> None:
        self.state = LoopState.first(world.network)
        self._world = world
        self._inputs = inputs_of(world)
        self._hours: list[Hour] | None = [] if hourly else None
        self._steps: list[StepFigures] | None = [] if steps else None
        self._site_hours = SiteHours(self.state.score.sites) if by_site else None

    def add(self, scored: ScoredEpoch) -> None:
        if self._hours is not None and scored.ends_hour:
            self._hours.append(scored.hour_figures())
        if self._steps is not None:
            self._steps += scored.step_figures()
        if self._site_hours is not None:
            self._site_hours.add(scored)

    def result(self) -> Result:
        """The result so far, which later epochs leave as it is."""
        result = result_of(self._world, self.state.account.totals, self.state.score, self._inputs)
        result.hourly = list(self._hours or ())
        result.steps = list(self._steps or ())
        result.site_hours = list(self._site_hours.rows if self._site_hours else ())
        return result


def hours_of(world: World) -> range:
    """The hours of a whole run. Those of its warm-up are below 0."""
    scenario = world.scenario
    return range(-max(scenario.demand.warmup_hours, world.warmup_hours), scenario.weather.hours)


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
    recording = Recording(world, hourly, steps, by_site)
    if bound:
        seen = Observed(world)
    for _, plan, outcome, scored in epochs(world, hours_of(world), recording.state):
        if scored is None:
            continue
        recording.add(scored)
        if schedule:
            schedule(schedule_rows(world.network, plan, scored.time, scored.link_loads))
        if seen:
            seen.note(plan, outcome)
        if scored.ends_hour:
            on_hour()
    result = recording.result()
    if seen and bound:
        result.bound, notes = solve_bound(world, seen, [result], on_hour)
        result.notes += notes
    return result


def simulate_point(scenario: Scenario) -> Result:
    return run(build_world(scenario), hourly=False)
