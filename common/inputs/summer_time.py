"""The hour that a clock passes twice when summer time ends."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.inputs.clock import UNSTATED_YEAR
from common.inputs.dates import Stamps
from common.units import SECONDS_PER_DAY, SECONDS_PER_HOUR
from common.zones import offsets_h

# Clocks go back in these months, which are autumn in one hemisphere or the other.
_MONTHS = (3, 4, 10, 11)
_SUNDAY = 3  # Days count from the start of 1970, which was a Thursday.
# A server logs a request when it ends, under the time at which it began.
_LOGGED_LATE_S = 600


def may_repeat(stamps: Stamps) -> Bools:
    """The rows in the small hours of a night in which clocks could go back."""
    found = (stamps.minutes >= 59) & (stamps.minutes <= 241) & np.isin(stamps.months, _MONTHS)
    night = stamps.take(np.flatnonzero(found))
    found[found] = (night.day_numbers() % 7 == _SUNDAY) | (night.years == UNSTATED_YEAR)
    return np.asarray(found)


def repeated_summer_rows(stamps: Stamps, series: Ints) -> Ints:
    """On a clock with no zone, the rows of the first pass through an hour that comes twice."""
    if not (night := may_repeat(stamps)).any():
        return np.flatnonzero(night)
    seconds = stamps.local_seconds()
    rows = _that_day(seconds, night)
    twice, second = _doubled(seconds[rows], series[rows])
    summer = rows[twice & ~second & night[rows]]
    days = seconds[summer] // SECONDS_PER_DAY
    within_an_hour = (np.ptp(seconds[summer[days == day]]) < 3600 for day in np.unique(days))
    return np.sort(summer) if all(within_an_hour) else summer[:0]


def in_zones(
    stamps: Stamps, zones: Sequence[tzinfo], of_row: Ints, series: Ints | None, ending: bool
) -> Stamps:
    """The stamps with each row's offset from UTC. `series` is None for rows that are events."""
    seconds = stamps.local_seconds()
    summer, winter = _offsets(zones, of_row, seconds)
    if ending and series is not None:
        # Markets name both passes through 02:00 to 03:00 for their end, which itself comes once.
        before = _offsets(zones, of_row, seconds - 1)
        ends = (before[0] > before[1]) & (summer == winter)
        rows = _that_day(seconds, ends)
        if len(rows) and (_doubled(seconds[rows], series[rows])[0] & ends[rows]).any():
            summer, winter = before
    if (unclear := summer > winter).any():
        summer = np.where(unclear & _second_pass(seconds, series, unclear), winter, summer)
    return replace(stamps, utc_offsets_h=summer)


def _offsets(zones: Sequence[tzinfo], of_row: Ints, seconds: Ints) -> Floats:
    found = np.zeros((2, len(seconds)))
    for number, zone in enumerate(zones):
        rows = of_row == number if len(zones) > 1 else slice(None)
        found[:, rows] = offsets_h(zone, seconds[rows] // SECONDS_PER_HOUR)
    return found


def _second_pass(seconds: Ints, series: Ints | None, unclear: Bools) -> Bools:
    """Mark the rows of the second pass through the hour that the end of summer time repeats.

    Where a series has a time twice, that is the later row. Elsewhere it is every row after the
    clock's step back.
    """
    found = np.zeros(len(seconds), dtype=bool)
    rows = _that_day(seconds, unclear)
    nights = seconds[rows] // SECONDS_PER_DAY + (0 if series is None else series[rows] << 24)
    order = np.flatnonzero(unclear[rows])
    order = order[np.argsort(nights[order], kind="stable")]
    nights = nights[order]
    hour = rows[order]
    least_s = _LOGGED_LATE_S if series is None else 0
    steps_back = np.cumsum(np.diff(seconds[hour], prepend=seconds[hour[0]]) < -least_s)
    found[hour] = steps_back > steps_back[np.searchsorted(nights, nights)]
    if series is not None:
        twice, second = _doubled(seconds[rows], series[rows])
        found[rows[twice]] = second[twice]
    return found


def _that_day(seconds: Ints, chosen: Bools) -> Ints:
    """All rows of the days that have a chosen row, reversed if the file has its newest first."""
    days = seconds // SECONDS_PER_DAY
    rows = np.flatnonzero(np.isin(days, np.unique(days[chosen])))
    return rows[::-1] if seconds[0] > seconds[-1] else rows


def _doubled(seconds: Ints, series: Ints) -> tuple[Bools, Bools]:
    """The rows of a time that a series has twice as often as others, and the later half of them."""
    order = np.lexsort((seconds, series))
    changes = (np.diff(seconds[order]) != 0) | (np.diff(series[order]) != 0)
    firsts = np.flatnonzero(np.append(True, changes))
    sizes = np.diff(firsts, append=len(order))
    twice, second = np.empty((2, len(order)), dtype=bool)
    twice[order] = np.repeat(sizes == 2 * sizes.min(), sizes)
    second[order] = np.arange(len(order)) - np.repeat(firsts, sizes) >= sizes.min()
    return twice, twice & second
