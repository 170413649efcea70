"""How a series that covers several years is placed on the one year that is replayed.

The rule: each time of year takes its value from the latest year that has one. An earlier year
counts only where no later year covers the same dates. The user is told so in one note.

`latest_rows` is the rule. Weather, carbon and traffic matrices apply it to their rows, and get
the note if a row gave way. Measured output and request rates are on an even grid by then. They
apply it through `latest_year`, and get the note if they are longer than a year.

Weather that runs on unbroken for over a year is kept whole, so that `weather show` can describe
it. `Trace.on_clock` replays its last 365 days, which comes to the same.
"""

import numpy as np

from common.arrays import Floats, Ints
from common.inputs.steps import MONTH_S, YEAR_S
from common.notes import Notes
from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR

_NOTE = "Covers some dates in several years. The latest is replayed."


def latest_rows(starts: Ints, ends: Ints, notes: Notes) -> Ints:
    """The rows that begin at a time of year that no row of a later year covers.

    `starts` rise. They and `ends` are seconds, in years of 365 days. A row covers a month at most.
    """
    rows = np.arange(len(starts))
    if starts[-1] - starts[0] < YEAR_S - MONTH_S:
        return rows
    lengths = np.minimum(ends - starts, MONTH_S)
    # Years are counted back from the end of the last row.
    years, time_of_year = np.divmod(starts - starts[-1] - lengths[-1], YEAR_S)
    kept, *earlier_years = np.split(rows, np.flatnonzero(np.diff(years)) + 1)[::-1]
    for earlier in earlier_years:
        kept = kept[np.argsort(time_of_year[kept], kind="stable")]
        covered_until = np.append(0, np.maximum.accumulate((time_of_year + lengths)[kept]))
        begun = np.searchsorted(time_of_year[kept], time_of_year[earlier], side="right")
        kept = np.append(kept, earlier[time_of_year[earlier] >= covered_until[begun]])
    if len(kept) < len(rows):
        notes.add(_NOTE)
    return np.sort(kept)


def latest_year(first_hour: int, means: Floats, rows_per_hour: int = 1) -> Floats:
    """Means from `first_hour` on, by row of the year. NaN marks a row with no value."""
    year = np.full(HOURS_PER_YEAR * rows_per_hour, np.nan)
    row_s = SECONDS_PER_HOUR // rows_per_hour
    known = np.flatnonzero(~np.isnan(means))
    if len(known):
        starts = known * row_s
        latest = known[latest_rows(starts, starts + row_s, Notes())]
        year[(first_hour * rows_per_hour + latest) % len(year)] = means[latest]
    return year


def note_if_over_a_year(hours: int, notes: Notes) -> None:
    """Add the note for a series of this many hours, even if its gaps leave no date twice."""
    if hours > HOURS_PER_YEAR:
        notes.add(_NOTE)


def after_longest_pause(seconds: Ints) -> int:
    """The second of the year at which a series begins that was put together from several years."""
    time_of_year = np.unique(seconds % YEAR_S)
    pauses = np.diff(time_of_year, prepend=time_of_year[-1] - YEAR_S)
    return int(time_of_year[pauses.argmax()])
