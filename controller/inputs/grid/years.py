"""Series of carbon intensity or of prices to the means of the replayed year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count
from common.inputs.resolution import rows_per_hour
from common.inputs.several_years import latest_rows
from common.inputs.steps import MONTH_S, YEAR_S
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.grid.formats import Series
from controller.inputs.grid.kind import Kind
from controller.scenario.model import Scenario
from weather.forecasts import HISTORY_HOURS
from weather.horizon import MAX_HORIZON_HOURS
from weather.year import HOURS_PER_YEAR, moment_of


class Year(NamedTuple):
    """The mean of each equal part of the year's hours, and whether a file has a row for it."""

    means: Floats
    covered: Bools

    @classmethod
    def constant(cls, value: float) -> "Year":
        return cls(np.full(HOURS_PER_YEAR, value), np.ones(HOURS_PER_YEAR, dtype=bool))

    def refined(self, rows: int) -> "Year":
        """The same year in a multiple of its rows."""
        times = rows // len(self.means)
        return Year(np.repeat(self.means, times), np.repeat(self.covered, times))


def replayed_year(parts: Sequence[Series], kind: Kind, scenario: Scenario, notes: Notes) -> Year:
    """One place's series as a year of means. A value holds until the next, and the year wraps."""
    period = parts[0].period
    for other in parts:
        if other.period != period:
            problem = f"and {parts[0].file} are for one place, with other kinds of time. Keep one."
            raise InputError(other.file, problem)
    values, starts, ends = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("per_kwh", "starts", "ends")
    )
    order = np.argsort(starts, kind="stable")
    _check_repeats(parts, kind, order, values[order], starts[order], notes)
    order = order[np.diff(starts[order], append=np.inf) > 0]
    latest = order[latest_rows(starts[order], ends[order], notes)]
    latest = latest[np.argsort(starts[latest] % YEAR_S, kind="stable")]
    values, instants, lengths = values[latest], starts[latest], (ends - starts)[latest]
    per_hour = rows_per_hour(scenario.steps_per_hour, instants, instants + lengths)
    if period != HOURS_PER_YEAR:
        means, _ = _means(values, instants, period, per_hour)
        rows = HOURS_PER_YEAR * per_hour
        return Year(np.resize(means, rows), np.ones(rows, dtype=bool))
    # A row holds for a month at most, or two rows a year apart would cover every hour.
    covered = _covered(instants % YEAR_S, np.minimum(lengths, MONTH_S), per_hour)
    start_s = _start_s(scenario)
    if kind.wraps:
        hours = instants % YEAR_S / SECONDS_PER_HOUR
        _note_uncovered(hours, lengths / SECONDS_PER_HOUR, scenario, notes)
    else:
        wait_s = _wait_for_a_row(instants % YEAR_S, lengths, scenario)
        by_hour = np.asarray(covered.reshape(HOURS_PER_YEAR, -1).any(axis=1))
        _note_missing(parts[0].place, by_hour, wait_s, kind, scenario, notes)
        if wait_s:
            at = int(np.searchsorted(instants % YEAR_S, start_s))
            values = np.insert(values, at, kind.stand_in(scenario))
            instants = np.insert(instants, at, instants[at % len(instants)] - wait_s)
    means, held = _means(values, instants, period, per_hour)
    # What holds before the file begins is its last row, which a forecast must not be shown.
    history_hours = HISTORY_HOURS
    if scenario.weather.past_hours is not None:
        # The past is counted from hour 0, which may begin before the run does.
        history_hours = max(history_hours, scenario.weather.past_hours + 1)
    history_hours = min(history_hours, max(0, period - scenario.weather.hours))
    first = start_s * per_hour // SECONDS_PER_HOUR
    before = (first - 1 - np.arange(history_hours * per_hour)) % len(means)
    hidden = before[instants[held[before]] > instants[held[first]]]
    means[hidden], covered[hidden] = means[first], False
    return Year(means, covered)


def _start_s(scenario: Scenario) -> int:
    """The second of the year at which the run begins."""
    return scenario.hour_of_year(0) * SECONDS_PER_HOUR + 60 * scenario.calendar.first_minute


def _means(values: Floats, instants: Ints, period: int, per_hour: int) -> tuple[Floats, Ints]:
    """The mean of each part of the period's hours, and the row that holds as that part begins."""
    at = instants % YEAR_S / (SECONDS_PER_HOUR // per_hour)
    parts = period * per_hour
    held = np.searchsorted(at, np.arange(parts), side="right") - 1
    # Each change within a part counts for the rest of that part.
    changes = (values - np.roll(values, 1)) * (-at % 1)
    return values[held] + np.bincount(at.astype(np.int64), changes, parts), held


def _covered(seconds: Ints, lengths: Ints, per_hour: int) -> Bools:
    """The parts of hours that some row lies in. `seconds` count from the start of the year."""
    parts, part_s = HOURS_PER_YEAR * per_hour, SECONDS_PER_HOUR // per_hour
    first, end = seconds // part_s, -(-(seconds + lengths) // part_s)
    # Two years are counted, as a row may run on into January.
    begun, ended = (np.bincount(edges, minlength=2 * parts) for edges in (first, end))
    return np.asarray(np.cumsum(begun - ended).reshape(2, parts).any(axis=0))


def _wait_for_a_row(seconds: Ints, lengths: Ints, scenario: Scenario) -> int:
    """The seconds from the run's start to its first row, if only a later row could fill them.

    The row before the start is a later one if it lies later in the year, or if the run or its
    forecasts come round to it. With any other row before the start, the answer is 0. A row of
    December is no later one if `weather.past_hours` reach back to it.
    """
    start = _start_s(scenario)
    held = int(np.searchsorted(seconds, start, side="right")) - 1
    age = (start - seconds[held]) % YEAR_S
    reach = (scenario.weather.hours + MAX_HORIZON_HOURS) * SECONDS_PER_HOUR
    past_s = (scenario.weather.past_hours or 0) * SECONDS_PER_HOUR + start % SECONDS_PER_HOUR
    is_earlier = held >= 0 or age <= past_s
    if age < min(lengths[held], MONTH_S) or (is_earlier and YEAR_S - age >= reach):
        return 0
    return int((seconds[(held + 1) % len(seconds)] - start) % YEAR_S)


def _check_repeats(
    parts: Sequence[Series], kind: Kind, order: Ints, values: Floats, starts: Ints, notes: Notes
) -> None:
    """Note the times that have two values, or refuse the file if there are many."""
    twice = np.flatnonzero((np.diff(starts) == 0) & (np.diff(values) != 0))
    if not len(twice):
        return
    part, row = [(part, row) for part in parts for row in part.rows.tolist()][order[twice[0] + 1]]
    # A few repeated times are corrections, but more mean that the file holds another place.
    if len(twice) > len(values) // 1000:
        raise part.amounts.error(
            row,
            "is a second one for its place and time. Remove one, add a column site or zone, or "
            f"name each file in {kind.key}.zones.",
        )
    line = part.amounts.lines[row]
    notes.add(
        f"Has two values at {count(len(twice), 'time')}, as on line {line}. The later counts."
    )


def _note_uncovered(hours: Floats, steps: Floats, scenario: Scenario, notes: Notes) -> None:
    """Note the run's hours that no row covers. `hours` and `steps` are by row."""
    gaps = np.diff(hours, append=hours[0] + HOURS_PER_YEAR)
    run = np.array(scenario.hours_of_year())
    before = np.searchsorted(hours, run + 1) - 1
    # Months differ in length, hence the margin.
    stale = run[(run + 1 - hours[before]) % HOURS_PER_YEAR > np.maximum(1.2 * steps[before], 1)]
    if not len(stale):
        return
    last = int(gaps.argmax())
    first, end = (moment_of(int(hours[index % len(hours)])) for index in (last + 1, last))
    notes.add(
        f"Covers {first} to {end}. In {len(stale)} of the run's {count(len(run), 'hour')}, from "
        f"{moment_of(int(stale[0]))} on, it has no row, and the last before holds."
    )


def _note_missing(
    place: str, covered: Bools, wait_s: int, kind: Kind, scenario: Scenario, notes: Notes
) -> None:
    """Note the run's hours before the first row, and apart from them its other hours with none."""
    run = np.array(scenario.hours_of_year())
    lacks = f"Has no {kind.noun}" + (f" for {place}" if place else "")
    of_run = f"of the run's {count(len(run), 'hour')}"
    first_row_s = _start_s(scenario) + wait_s
    waiting = min(len(run), -(-first_row_s // SECONDS_PER_HOUR) - int(run[0])) if wait_s else 0
    if waiting:
        first = moment_of(first_row_s // SECONDS_PER_HOUR)
        notes.add(
            f"{lacks} from the run's start until {first}, so {kind.stands_in(scenario)} for the "
            f"first {waiting} {of_run}."
        )
    later = run[waiting:]
    if len(bare := later[~covered[later]]):
        notes.add(
            f"{lacks} in {len(bare)} {of_run}, the first at {moment_of(int(bare[0]))}. "
            f"The {kind.noun} before holds in those."
        )
