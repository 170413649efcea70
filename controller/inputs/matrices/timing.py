"""Where in a run the matrices of a file fall."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count
from common.inputs.cells import distinct
from common.inputs.clock import Clock
from common.inputs.polls import rounds_of
from common.inputs.resolution import coarser_notes
from common.inputs.several_years import after_longest_pause, latest_rows
from common.inputs.sheet import Column
from common.inputs.steps import YEAR_S, spans_by_row, spans_of, steps_of, usual_step
from common.inputs.times import hours_from_zero, read_times
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.scenario.model import Scenario
from weather.year import HOURS_PER_YEAR, moment_of


class DistinctTimes:
    """The times of rows that come in batches under the same headings. Each time is kept once."""

    def __init__(self, source: str, clock: Clock | None, columns: Mapping[int, Column]) -> None:
        self.clock = clock
        self._source = source
        self._first = columns
        self._numbers: dict[str, int] = {}
        self._lines: list[int] = []

    def numbers(self, columns: Mapping[int, Column]) -> Ints:
        """Add a batch's times. Returns the number of each row's time."""
        first, *others = columns.values()
        each = zip(first.cells, *(column.cells for column in others), strict=True)
        keys, of_row = distinct(map("\0".join, each) if others else first.cells)
        rows = np.unique(of_row, return_index=True)[1].tolist()
        for key, row in zip(keys, rows, strict=True):
            if key not in self._numbers:
                self._numbers[key] = len(self._numbers)
                if first.source == self._source:  # A line number means nothing for a folder.
                    self._lines += first.lines[row : row + 1]
        return np.array([self._numbers[key] for key in keys])[of_row]

    def seconds(
        self, numbers: Ints, pairs: Ints, utc_offset: float, notes: Notes
    ) -> tuple[Ints, Bools]:
        """When each row's step starts, and whether the row counts."""
        cells = zip(*(key.split("\0") for key in self._numbers), strict=True)
        columns = {
            place: replace(column, source=self._source, lines=self._lines, cells=texts)
            for (place, column), texts in zip(self._first.items(), cells, strict=True)
        }
        if self.clock is None:
            [column] = columns.values()
            hours = column.numbers_within(-HOURS_PER_YEAR, 100 * HOURS_PER_YEAR)
            hours = hours_from_zero(column, hours, notes)
            seconds = np.rint(hours * SECONDS_PER_HOUR).astype(np.int64)[numbers]
            return seconds, np.ones(len(numbers), dtype=bool)
        times = read_times(self.clock, columns, pairs, numbers)
        seconds, kept = times.on_clock(utc_offset, notes)
        if kept.any() and (rounds := rounds_of(seconds[kept], pairs[kept])):
            note = "Its pairs were polled in turn, so each round is one matrix."
            if polled_again := int((~rounds.kept).sum()):
                note += f" {count(polled_again, 'row')} gave way to a later poll."
            notes.add(note)
            seconds[kept] = rounds.seconds
            kept[kept.copy()] = rounds.kept
        if times.ending and kept.any():
            seconds[kept] = spans_by_row(seconds[kept], ending=True)[0]
        return seconds, kept


def hours_into_run(moments: Ints, scenario: Scenario, notes: Notes) -> Floats:
    """Rising dates as hours from the run's start, or NaN where a later year covers one."""
    starts, ends = spans_of(moments, ending=False)
    latest = latest_rows(starts, ends, notes)
    seconds = moments[latest]
    earliest = seconds[0] if np.ptp(seconds) < YEAR_S else after_longest_pause(seconds)
    first = earliest // SECONDS_PER_HOUR
    begun = (scenario.hour_of_year(0) - first) % HOURS_PER_YEAR
    hours = np.full(len(moments), np.nan)
    hours[latest] = (seconds - first * SECONDS_PER_HOUR) % YEAR_S / SECONDS_PER_HOUR - begun
    return hours


def hours_covered(source: str, starts: Floats, scenario: Scenario, notes: Notes) -> range:
    """The hours that matrices with these sorted starts cover. They must cover the run."""
    seconds = np.rint(starts * SECONDS_PER_HOUR).astype(np.int64)
    apart = np.diff(starts)
    steps = steps_of(seconds, ending=False) / SECONDS_PER_HOUR
    covered = range(math.floor(starts[0]), math.ceil(round(starts[-1] + steps[-1], 4)))
    hours = scenario.weather.hours
    whole_year = len(covered) >= HOURS_PER_YEAR
    if not whole_year and not (0 in covered and scenario.calendar.replayed(hours - 1) in covered):
        first, wanted = (moment_of(scenario.hour_of_year(hour)) for hour in (covered.start, 0))
        start = "Count its hours from 0" if covered.start > 0 else f'Set weather.start to "{first}"'
        raise InputError(
            source,
            f"covers {count(len(covered), 'hour')} from {first}, and the run has "
            f"{count(hours, 'hour')} from {wanted}. {start}, and set weather.hours to "
            f"{len(covered)} or less.",
        )
    if len(gaps := apart[apart > 1.5 * steps[:-1]]):
        notes.add(
            f"Has {count(len(gaps), 'gap')} of up to {gaps.max():.3g} hours, in which the last "
            "matrix holds."
        )
    notes.extend(coarser_notes([usual_step(np.diff(seconds))], scenario.steps_per_hour))
    if scenario.planning.forecast != "perfect" and covered.start > -24:
        notes.add("On its first day, each hour is forecast from the hour before.")
    return covered
