"""How far a plan looks ahead, in which rows, and by what kind of forecast."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import MINUTES_PER_HOUR
from common.units import HOURS_PER_YEAR

Method = Literal["yesterday", "adaptive", "perfect"]
MAX_HORIZON_HOURS = 168


class Past(NamedTuple):
    """What forecasts may look back on: the run, and so many `hours` before its `hour_0`.

    That is an hour of the year. By default the past begins on 1 January, whenever the run does.
    """

    hour_0: int = 0
    hours: int = 0

    @property
    def first_hour(self) -> int:
        """The hour of the year at which the past begins, which is below 0 in the year before."""
        return self.hour_0 - self.hours


@dataclass(frozen=True)
class Horizon:
    """The next `minutes`, as rows: one for each interval of the first hour, and then one an hour.

    The first row is the present. It is known in advance, unless it is a `nowcast` from the steps
    before it. The others are foretold by the `method`. An interval is at most an hour here.
    With no `past`, that of supply, carbon and prices begins on 1 January.
    """

    minutes: int = MINUTES_PER_HOUR
    method: Method = "yesterday"
    nowcast: bool = False
    step_minutes: int = MINUTES_PER_HOUR
    interval_minutes: int = MINUTES_PER_HOUR
    past: Past | None = None

    @staticmethod
    @cache
    def in_hindsight(minutes: int, step_minutes: int) -> "Horizon":
        """The true readings of some minutes that have just ended, with a row for each step."""
        return Horizon(minutes, "perfect", False, step_minutes, step_minutes)

    @cached_property
    def starts(self) -> Ints:
        """How many minutes ahead each row begins."""
        first_hour = np.arange(0, min(self.minutes, MINUTES_PER_HOUR), self.interval_minutes)
        return np.append(first_hour, np.arange(MINUTES_PER_HOUR, self.minutes, MINUTES_PER_HOUR))

    @cached_property
    def lengths(self) -> Ints:
        """How many minutes each row lasts."""
        return np.diff(self.starts, append=self.minutes)

    @cached_property
    def rows(self) -> int:
        return len(self.starts)

    @cached_property
    def soon(self) -> int:
        """How many rows follow the present one within the first hour."""
        return int((self.starts < MINUTES_PER_HOUR).sum()) - 1

    @cached_property
    def steps_per_hour(self) -> int:
        return MINUTES_PER_HOUR // self.step_minutes

    @cached_property
    def interval_steps(self) -> int:
        return self.interval_minutes // self.step_minutes

    def from_hour_0(self, step_of_year: int, step_of_run: int) -> int:
        """A step's number from the `past`'s hour 0 on, in the files' years of 365 days.

        That is its number in the run, until the run has had a 29 February, which files lack.
        """
        if self.past is None:
            return step_of_year
        step = step_of_year - self.past.hour_0 * self.steps_per_hour
        year = HOURS_PER_YEAR * self.steps_per_hour
        return step + round((step_of_run - step) / year) * year

    def steps_read(self, step_of_year: int, step_of_run: int) -> int:
        """How many steps of the past lie before a step. It is below 0 before the past begins."""
        earlier = self.past.hours * self.steps_per_hour if self.past else 0
        return earlier + self.from_hour_0(step_of_year, step_of_run)

    def steps_from(self, step: int) -> Ints:
        """The number of each step within the horizon, if it begins with this `step`."""
        return np.arange(step, step + self.minutes // self.step_minutes)

    def means(self, by_step: Floats) -> Floats:
        """Each row's mean of some values, which are by step of the horizon and by series."""
        if len(by_step) == self.rows:
            return by_step
        sums = np.add.reduceat(by_step, self.starts // self.step_minutes)
        return np.asarray(sums / (self.lengths // self.step_minutes)[:, np.newaxis])

    def of_year(self, year: Floats, step: int) -> Floats:
        """Each row's mean from that `step` of a `year` on, which wraps around.

        The year is by row and series, and each of its rows lasts a whole number of steps.
        """
        steps_per_row = HOURS_PER_YEAR * self.steps_per_hour // len(year)
        return self.means(year.take(self.steps_from(step) // steps_per_row, axis=0, mode="wrap"))

    @cached_property
    def later_hours(self) -> int:
        """How many hours after the first must be foretold to fill the rows."""
        return max(self.minutes // MINUTES_PER_HOUR - 1, min(1, self.soon))

    def filled(self, present: Floats, later: Floats) -> Floats:
        """All rows, from the `present` one and the `later_hours`.

        The rest of the first hour lies on a straight line from the present to the next hour.
        """
        if not self.soon:
            return np.concatenate([present[np.newaxis], later])
        first_hour = present + self._towards_next_hour * (later[0] - present)
        return np.concatenate([first_hour, later[: self.rows - len(first_hour)]])

    @cached_property
    def _towards_next_hour(self) -> Floats:
        """For each row of the first hour, how far its middle lies towards that of the next hour."""
        middles = (self.starts + self.lengths / 2)[: 1 + self.soon, np.newaxis]
        return np.asarray((middles - middles[0]) / (1.5 * MINUTES_PER_HOUR - middles[0]))
