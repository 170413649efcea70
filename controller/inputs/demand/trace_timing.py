"""Where in a run the requests of a trace fall, and when the trace begins again."""

import math

import numpy as np

from common.arrays import Floats
from common.errors import count
from common.inputs.dates import Stamps, from_unix
from common.inputs.sheet import Column
from common.inputs.times import note_missing_zone, read_moments, seconds_on_clock
from common.minutes import MINUTES_PER_HOUR
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.demand.trace_formats import ELAPSED, RequestLog
from controller.scenario.model import Scenario
from controller.world.demand.recorded import Timing
from weather.year import HOURS_PER_YEAR, moment_of

_SERIALS = (25_569, 73_051)  # Spreadsheets give the days from 1970 to 2100 these numbers.
_UNIX_FROM_S = 1e8
_MAX_HOURS = 100 * HOURS_PER_YEAR


def time_requests(logged: RequestLog, scenario: Scenario, notes: Notes) -> Timing:
    column = next(iter(logged.columns.values()))
    found: Floats | Stamps
    if logged.clock:
        found = read_moments(logged.clock, logged.columns, notes)
    else:
        found = _elapsed(column, notes)
    if isinstance(found, Stamps):
        timing = _dated(found, scenario, notes)
        knows_minutes = (found.minutes % MINUTES_PER_HOUR).any()
    else:
        timing = Timing(found, int(found.max()) + 1)
        knows_minutes = (found % 1).any()
    if timing.hours.max() > _MAX_HOURS:
        raise column.error(
            int(timing.hours.argmax()), "is over 100 years into the trace. Correct it."
        )
    run = timing.of_run(np.arange(scenario.weather.hours))
    if not np.isin(run, timing.hours.astype(np.int64)).any():
        first = int(timing.hours.min()) - timing.begun
        length = count(len(run), "hour")
        notes.add(f"No request falls in the run's {length}. The first is in hour {first}.")
    once = timing.period - timing.begun  # The trace first repeats after this many hours.
    if not timing.begun:
        once += int(timing.hours.min())
    if len(run) > once:
        times = math.ceil((timing.begun + len(run) - timing.hours.min() // 1) / timing.period)
        notes.add(
            f"It is replayed {max(times, 2)} times in the run's {count(len(run), 'hour')}, and "
            f"repeats raise the hit rate. weather.hours={once} plays it once."
        )
    if knows_minutes:
        return timing
    if scenario.steps_per_hour > 1:
        notes.add("Its times are whole hours, so each hour's requests are spread evenly over it.")
    return timing._replace(hours=_spread(timing.hours))


def _spread(hours: Floats) -> Floats:
    """Each hour's requests at even distances within that hour, in their order."""
    order = np.argsort(hours, kind="stable")
    whole = np.floor(hours[order])
    _, firsts, sizes = np.unique(whole, return_index=True, return_counts=True)
    turns = np.arange(len(hours)) - np.repeat(firsts, sizes)
    spread = np.empty(len(hours))
    spread[order] = whole + (turns + 0.5) / np.repeat(sizes, sizes)
    return spread


def _rounded(hours: Floats, digits: int) -> Floats:
    """Times without the noise of their arithmetic. None falls back into the minute before its own.

    No float is exactly five minutes of an hour, so a time on the minute is put just after it.
    """
    rounded = hours.round(digits)
    minute = ((hours * MINUTES_PER_HOUR).round() / MINUTES_PER_HOUR).round(digits)
    return np.where((rounded == minute) & (minute % 1 > 0), rounded + 10.0**-digits, rounded)


def _elapsed(column: Column, notes: Notes) -> Floats | Stamps:
    """A column of numbers as hours from the run's start, or as dates if they are Unix times."""
    written, factors = ELAPSED.as_written(column)
    seconds = written * np.nan_to_num(factors, nan=1)
    if (wrong := ~(seconds >= 0)).any():
        raise column.error(int(wrong.argmax()), "must be a time of 0 or more. Correct it.")
    if seconds.min() > _UNIX_FROM_S:
        return from_unix(column, seconds)
    if np.isnan(factors).all() and _SERIALS[0] < seconds.min() <= seconds.max() < _SERIALS[1]:
        problem = "may be seconds or a spreadsheet's date. Head the column seconds, or write dates."
        raise column.error(0, problem)
    if np.isnan(factors).any():
        notes.add("Its times have no unit, so they are read as seconds from the run's start.")
    return _rounded(seconds / SECONDS_PER_HOUR, 9)


def _dated(stamps: Stamps, scenario: Scenario, notes: Notes) -> Timing:
    instants = stamps.hours_since_1970()
    utc_offset = scenario.weather.utc_offset
    first_s = seconds_on_clock(stamps.take(np.array([instants.argmin()])), utc_offset)[0]
    earliest = first_s / SECONDS_PER_HOUR % HOURS_PER_YEAR
    hours = _rounded(instants - instants.min() + earliest % 1, 7)
    return aligned(hours, int(earliest), scenario, notes, stamps)


def aligned(
    hours: Floats, earliest: int, scenario: Scenario, notes: Notes, stamps: Stamps | None = None
) -> Timing:
    """Place a dated series in the run, as `demand.align` says. The year plays no part.

    `hours` count from `earliest`, which is an hour of the year. Where `stamps` are given and have
    no zone, that is noted, but only if the dates are kept.
    """
    span = int(hours.max()) + 1
    began = moment_of(earliest)
    first = (earliest - scenario.hour_of_year(0)) % HOURS_PER_YEAR
    # A trace that crosses the run's start is already under way by then.
    if first + span > HOURS_PER_YEAR and first:
        first -= HOURS_PER_YEAR
    align = scenario.demand.align
    in_first_day = first < min(24, scenario.weather.hours)
    if align == "start" or (align == "auto" and not in_first_day):
        notes.add(
            f"Its dates are dropped: its first hour, {began}, is replayed as hour 0. To keep them, "
            f'set weather.start to "{began}" and demand.align to "calendar".'
        )
        return Timing(hours, span)
    if stamps is not None:
        note_missing_zone(stamps, scenario.weather.utc_offset, notes)
    notes.add(f"Its dates are kept: it begins at {began}, which is hour {first} of the run.")
    # The period is whole days, so that a repeat keeps its time of day.
    period = math.ceil((max(first, 0) + span) / 24) * 24
    return Timing(hours + max(first, 0), period, max(-first, 0))
