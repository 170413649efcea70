"""Series of carbon intensity to the hourly means of the replayed year."""

from collections.abc import Sequence

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, count
from common.inputs.several_years import latest_rows
from common.inputs.steps import YEAR_S
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.carbon.formats import Series
from controller.scenario.model import Scenario
from weather.forecasts import HISTORY_HOURS
from weather.year import HOURS_PER_YEAR, moment_of


def hourly_year(parts: Sequence[Series], scenario: Scenario, notes: Notes) -> Floats:
    """One place's series as hourly means. A value holds until the next, and the year wraps."""
    period = parts[0].period
    for other in parts:
        if other.period != period:
            problem = f"and {parts[0].file} are for one place, with other kinds of time. Keep one."
            raise InputError(other.file, problem)
    values, starts, ends = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("g_per_kwh", "starts", "ends")
    )
    order = np.argsort(starts, kind="stable")
    _check_repeats(parts, order, values[order], starts[order], notes)
    order = order[np.diff(starts[order], append=np.inf) > 0]
    latest = order[latest_rows(starts[order], ends[order], notes)]
    latest = latest[np.argsort(starts[latest] % YEAR_S, kind="stable")]
    values, instants = values[latest], starts[latest]
    hours = instants % YEAR_S / SECONDS_PER_HOUR
    held = np.searchsorted(hours, np.arange(period), side="right") - 1
    # Each change within an hour counts for the rest of that hour.
    changes = (values - np.roll(values, 1)) * (-hours % 1)
    means = values[held] + np.bincount(hours.astype(np.int64), changes, period)
    if period == HOURS_PER_YEAR:
        _note_uncovered(hours, (ends - starts)[latest] / SECONDS_PER_HOUR, scenario, notes)
        # What holds before the file begins is its last row, which a forecast must not be shown.
        start = scenario.hour_of_year(0)
        history_hours = min(HISTORY_HOURS, max(0, period - scenario.weather.hours))
        before = (start - 1 - np.arange(history_hours)) % period
        means[before[instants[held[before]] > instants[held[start]]]] = means[start]
    return np.resize(means, HOURS_PER_YEAR)


def _check_repeats(
    parts: Sequence[Series], order: Ints, values: Floats, starts: Ints, notes: Notes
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
            "name each file in carbon.zones.",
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
