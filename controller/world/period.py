"""The stretch of a run that one epoch covers, and the steps that it is booked in."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from common.minutes import MINUTES_PER_HOUR, Span
from controller.scenario.calendar import StepNumber
from controller.scenario.model import Scenario
from controller.world.climate import Climate
from weather.horizon import Horizon


class Step(NamedTuple):
    """One step of the accounts. `index` counts from the run's start, and `start` has a zone."""

    index: int  # type: ignore[assignment]
    start: datetime
    seconds: int


@dataclass(frozen=True, eq=False)
class Period:
    """An epoch's place in the run, with the settings and the weather that hold for all of it.

    It is a `span` of one `hour`, which counts from the scenario's start and is below 0 during the
    warm-up. Once the period is `over`, a source is asked for its true readings, step by step.
    """

    hour: int
    span: Span
    scenario: Scenario
    climate: Climate
    over: bool = False

    @property
    def hour_of_year(self) -> int:
        return self.scenario.hour_of_year(self.hour)

    @property
    def first_step(self) -> StepNumber:
        return self.scenario.step_at(self.hour, self.span.start)

    @property
    def horizon(self) -> Horizon:
        """The rows that a source is to give the supply in."""
        if self.over:
            return Horizon.in_hindsight(self.span.minutes, self.scenario.weather.step_minutes)
        return self.scenario.horizon

    def in_hindsight(self) -> "Period":
        return replace(self, over=True)

    def follows(self, earlier: "Period") -> bool:
        """Whether this period begins as that one ends, under the same settings and weather."""
        begins = self.hour * MINUTES_PER_HOUR + self.span.start
        return (
            begins == earlier.hour * MINUTES_PER_HOUR + earlier.span.end
            and self.scenario is earlier.scenario
            and self.climate is earlier.climate
        )


def steps_of(scenario: Scenario, hour: int, span: Span) -> list[Step]:
    minutes, calendar = scenario.weather.step_minutes, scenario.calendar
    first = hour * scenario.steps_per_hour
    return [
        Step(first + step, calendar.time(hour, step * minutes), minutes * 60)
        for step in span.steps(minutes)
    ]
