"""Which hours and minutes of the replayed year a series covers, whatever its rows an hour."""

import numpy as np

from common.arrays import Bools, Floats
from common.errors import count
from common.minutes import MINUTES_PER_HOUR
from weather.year import HOURS_PER_YEAR, moment_of


def known_by_hour(series: Floats) -> Bools:
    """Mark the rows of a year that have a value, by hour and by row within the hour."""
    return np.isfinite(series).reshape(HOURS_PER_YEAR, -1)


def covered_hours(series: Floats) -> Bools:
    """Mark the hours of a year in which any row has a value."""
    return np.asarray(known_by_hour(series).any(axis=1))


def lacking_rows(known: Bools) -> Bools:
    """Mark the rows with no value in the hours that have some. `known` is by hour and row."""
    return np.asarray(~known & known.any(axis=1, keepdims=True))


def minutes_from(marked: Bools, hours_of_year: list[int] | None = None) -> str:
    """How long the marked rows last and when they begin, as in "15 minutes from 04-06T12:20 on".

    `marked` is by hour and row. Its hours are those given, or else the whole year's, in which a
    stretch that runs over the new year begins after its gap.
    """
    rows = marked.ravel()
    row_minutes = MINUTES_PER_HOUR // marked.shape[1]
    begins = rows if hours_of_year else rows & ~np.roll(rows, 1)
    hour, minute = divmod(int(begins.argmax()) * row_minutes, MINUTES_PER_HOUR)
    moment = moment_of(hours_of_year[hour] if hours_of_year else hour).removesuffix("00")
    hours, minutes = divmod(int(rows.sum()) * row_minutes, MINUTES_PER_HOUR)
    parts = [count(n, unit) for n, unit in ((hours, "hour"), (minutes, "minute")) if n]
    return f"{' and '.join(parts)} from {moment}{minute:02} on"
