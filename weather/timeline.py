"""A table's times to an even grid, in a real year or a typical one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, count
from common.inputs.clock import UNSTATED_YEAR
from common.inputs.dates import Stamps
from common.inputs.series import MAX_YEARS
from common.inputs.several_years import after_longest_pause, latest_rows
from common.inputs.steps import YEAR_S, spans_of, steps_of
from common.inputs.times import MONTH_STARTS, Times, seconds_on_clock
from common.notes import Notes
from common.units import MINUTES_PER_DAY

_LEAP_DAY = 59


class Stamped(Enum):
    """Where in its interval a sample's stamp lies."""

    START = 0.0
    MIDDLE = 0.5
    END = 1.0


@dataclass(frozen=True)
class Timeline:
    """A file's rows on an even grid of time.

    `slots` has each row's position on the grid, and a slot in between is a row that is absent.
    `rows` lists the file's rows that count, or is None if all do, in their order. Where the step
    changes, `spans` has the number of slots that each row covers.
    """

    slots: Ints
    step_minutes: int
    start_minute: int
    leap_days: tuple[int, ...] = ()
    utc_offset: float | None = None
    stamped: Stamped = Stamped.START
    year: int | None = None
    rows: Ints | None = None
    spans: Ints | None = None
    notes: tuple[str, ...] = ()

    def of_instants(self, after_h: float) -> "Timeline":
        """This timeline, for values that were taken `after_h` hours after their stamps."""
        later = round(60 * after_h + (self.stamped.value - 0.5) * self.step_minutes)
        return replace(self, start_minute=self.start_minute + later, stamped=Stamped.MIDDLE)


def build_timeline(source: str, lines: Sequence[int], times: Times, stamped: Stamped) -> Timeline:
    """Put rows on an even grid. `stamped` holds unless the times say that they end their steps."""
    if times.ending:
        stamped = Stamped.END
    notes = Notes(times.notes)
    rows = np.flatnonzero(times.kept)
    if len(rows) < 2:
        raise InputError(source, "has one row, so its time step is unknown. Add more.", lines[0])
    stamps = times.stamps if times.kept.all() else times.stamps.take(rows)
    minutes, leap_days, utc_offset = _minutes(stamps)
    if (np.diff(minutes) <= 0).any():
        rows = rows[_in_order(stamps, stamped is Stamped.END, notes)]
        stamps = times.stamps.take(rows)
        minutes, leap_days, utc_offset = _minutes(stamps)
    as_written = np.array_equal(rows, np.arange(len(lines)))
    if not as_written:
        lines = [lines[row] for row in rows.tolist()]
    steps = _steps(source, lines, minutes, stamped)
    step = int(steps.min())
    if minutes[-1] - minutes[0] > MAX_YEARS * 366 * MINUTES_PER_DAY:
        raise InputError(source, f"spans over {MAX_YEARS} years, which is the limit. Shorten it.")
    # India's half hours are the whole hours of UTC.
    firsts = (minutes[0], minutes[0] - 60 * (utc_offset or 0))
    if stamped is Stamped.START and all(first % step == step / 2 for first in firsts):
        stamped = Stamped.MIDDLE
    starts = minutes - stamped.value * steps
    year = stamps.main_year
    return Timeline(
        slots=np.rint((starts - starts[0]) / step).astype(np.int64),
        step_minutes=step,
        start_minute=round(starts[0]),
        leap_days=leap_days,
        utc_offset=utc_offset,
        stamped=stamped,
        year=None if year == UNSTATED_YEAR else year,
        rows=None if as_written else rows,
        spans=steps // step if steps.max() > step else None,
        notes=tuple(notes),
    )


def _minutes(stamps: Stamps) -> tuple[Floats, tuple[int, ...], float | None]:
    """Each row's minutes since the first 1 January, the leap days, and the standard offset.

    That is the offset from UTC outside summer time, if the stamps have any. Year numbers are
    ignored, as typical years mix them.
    """
    day_of_year = MONTH_STARTS[stamps.months - 1] + stamps.days - 1
    year = np.cumsum(np.diff(day_of_year, prepend=day_of_year[0]) < -300)
    # 29 February 00:00 alone is just the end of the 28th.
    on_leap_day = (stamps.months == 2) & (stamps.days == 29) & (stamps.minutes > 0)
    is_leap = np.bincount(year, on_leap_day) > 0
    year_starts = np.cumsum(365 + is_leap) - (365 + is_leap)
    days = year_starts[year] + day_of_year + (is_leap[year] & (stamps.months > 2))
    # Loggers stamp a few seconds off.
    minutes = np.round((days * MINUTES_PER_DAY + stamps.minutes) * 2) / 2
    utc_offset = None
    if stamps.utc_offsets_h is not None:
        utc_offset = float(stamps.utc_offsets_h.min())
        minutes -= (stamps.utc_offsets_h - utc_offset) * 60
    return minutes, tuple((year_starts[is_leap] + _LEAP_DAY).tolist()), utc_offset


def _in_order(stamps: Stamps, ending: bool, notes: Notes) -> Ints:
    """The rows to replay, oldest first. Of the same dates in several years, the latest counts."""
    order = np.argsort(stamps.hours_since_1970(), kind="stable")
    seconds = seconds_on_clock(stamps, 0)[order]
    if np.ptp(seconds) < YEAR_S or (np.diff(_minutes(stamps.take(order))[0]) > 0).all():
        return order
    if (np.diff(seconds) <= 0).any():
        # The rows keep the file's order, so that they are refused where the user can see why.
        return np.arange(len(order))
    starts, ends = spans_of(seconds, ending)
    latest = latest_rows(starts, ends, notes)
    within = (starts[latest] - after_longest_pause(starts[latest])) % YEAR_S
    return np.asarray(order[latest][within.argsort()])


def _steps(source: str, lines: Sequence[int], minutes: Floats, stamped: Stamped) -> Ints:
    """Each row's step, in minutes."""
    apart = np.diff(minutes)
    if (apart <= 0).any():
        row = int((apart <= 0).argmax()) + 1
        raise InputError(
            source,
            f"its time is not after that of line {lines[row - 1]}. Remove the repeat, or correct "
            "the time.",
            lines[row],
        )
    steps = steps_of(np.rint(minutes * 60).astype(np.int64), stamped is Stamped.END) / 60
    sizes, counts = np.unique(steps, return_counts=True)
    usual = float(sizes[counts.argmax()])
    if not (1 <= usual <= 60 and usual.is_integer()):
        problem = f"rows are {usual:g} minutes apart. Give steps of 1 to 60 whole minutes."
        raise InputError(source, problem, lines[int((apart == usual).argmax()) + 1])
    # Longer steps are gaps, and one that only a row or two have is a wrong time.
    known = sizes[(sizes <= 60) & (sizes % 1 == 0) & (counts > 2)]
    whole: Ints = np.where(np.isin(steps, known), steps, usual).astype(np.int64)
    if (wrong := apart % whole.min() != 0).any():
        row = int(wrong.argmax()) + 1
        raise InputError(
            source,
            f"comes {count(apart[row - 1], 'minute')} after line {lines[row - 1]}, in steps of "
            f"{whole.min()}. Correct the time.",
            lines[row],
        )
    return whole
