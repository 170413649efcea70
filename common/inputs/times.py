"""The one reading of a table's times, whatever the table holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import count, excerpt
from common.inputs.clock import Clock, says_end
from common.inputs.dates import Stamps
from common.inputs.polls import on_marks
from common.inputs.sheet import Column
from common.inputs.summer_time import in_zones, repeated_summer_rows
from common.notes import Notes
from common.units import MINUTES_PER_DAY, SECONDS_PER_DAY

MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_EVENING = 1200


@dataclass(frozen=True)
class Times:
    """The times of a table's rows.

    With `ending`, each stamp ends its step. A row that is not `kept` gave way to another row of the
    same time, when summer time ended. `lengths_s` has each row's step, where the rows state it.
    """

    stamps: Stamps
    ending: bool
    kept: Bools
    notes: tuple[str, ...] = ()
    lengths_s: Ints | None = None

    @classmethod
    def exact(cls, stamps: Stamps) -> "Times":
        """The times of a format whose stamps leave nothing to be guessed."""
        return cls(stamps, False, np.ones(len(stamps.days), dtype=bool))

    def on_clock(self, utc_offset: float, notes: Notes) -> tuple[Ints, Bools]:
        """Each row's `seconds_on_clock`, and whether the row is replayed."""
        notes.extend(self.notes)
        note_missing_zone(self.stamps, utc_offset, notes)
        leap = self._on_leap_day()
        if leap.any():
            notes.add("Left out 29 February, which the replayed year lacks.")
        return seconds_on_clock(self.stamps, utc_offset), self.kept & ~leap

    def _on_leap_day(self) -> Bools:
        """The rows of 29 February. Where stamps end their step, midnight is in the day before."""
        stamps = self.stamps
        dated = (stamps.months == 2) & (stamps.days == 29)
        if not self.ending:
            return np.asarray(dated)
        after = (stamps.months == 3) & (stamps.days == 1)
        after &= np.isin(stamps.years, stamps.years[dated])
        return np.asarray(np.where(stamps.minutes == 0, after, dated))


def read_times(
    clock: Clock,
    columns: Mapping[int, Column],
    series: Ints | None = None,
    of_row: Ints | None = None,
) -> Times:
    """The times of rows that each stand for a step.

    `series` numbers the place or pair that each row is for. With `of_row`, the columns hold each
    time only once, and `of_row` gives each row's position in them.
    """
    stamps = clock.stamps_in(columns)
    notes = Notes()
    _note_guessed_columns(clock, columns, notes)
    zones = clock.zones(columns) if stamps.utc_offsets_h is None else None
    if of_row is not None:
        stamps = stamps.take(of_row)
        if zones:
            zones = zones[0], zones[1][of_row]
    series = np.zeros(len(stamps.days), np.int64) if series is None else series
    stamps = _with_late_midnights(stamps, series)
    ending = clock.ending or _counts_to_24(stamps.minutes)
    if ending and not clock.ending:
        notes.add("Its days run to 24:00, so each stamp ends its step.")
    stamps, moved_s = on_marks(stamps, series)
    if moved_s:
        notes.add(f"Its stamps are up to {moved_s} s off their steps, and are moved onto them.")
    kept = np.ones(len(series), dtype=bool)
    if zones:
        stamps = in_zones(stamps, *zones, series, ending)
    elif stamps.utc_offsets_h is None and len(summer := repeated_summer_rows(stamps, series)):
        kept[summer] = False
        lines = columns[min(clock.positions.values())].lines
        first = int(summer[0] if of_row is None else of_row[summer[0]])
        where = f" from line {lines[first]} on" if lines else ""
        notes.add(
            f"Repeats the hour in which clocks go back. Left out {count(len(summer), 'row')} of "
            f"summer time{where}. To keep all, name the zone, as in time (Europe/Berlin)."
        )
    return Times(stamps, ending, kept, tuple(notes))


def read_moments(clock: Clock, columns: Mapping[int, Column], notes: Notes) -> Stamps:
    """The times of rows that are events, such as requests, and so have no step."""
    stamps = clock.stamps_in(columns, needs_time=True)
    if stamps.utc_offsets_h is None and (zones := clock.zones(columns)):
        stamps = in_zones(stamps, *zones, None, ending=False)
    _note_guessed_columns(clock, columns, notes)
    return stamps


def hours_from_zero(column: Column, hours: Floats, notes: Notes) -> Floats:
    """A column of hours with no dates, counted from 0 even if the file counts from 1."""
    if says_end(column.name):
        return hours - 1
    if hours.min() == 1 and hours.max() == 24:
        notes.add("Its hours run from 1 to 24, so hour 1 begins at midnight.")
        return hours - 1
    return hours


def note_missing_zone(stamps: Stamps, utc_offset: float, notes: Notes) -> None:
    if stamps.utc_offsets_h is None:
        notes.add(f"Its times have no zone, so they are read as UTC{utc_offset:+g}.")


def seconds_on_clock(stamps: Stamps, utc_offset: float) -> Ints:
    """Each row's seconds since 1970 at this offset from UTC, in years of 365 days.

    Stamps with no offset of their own are taken to be on that clock already.
    """
    days = (stamps.years - 1970) * 365 + MONTH_STARTS[stamps.months - 1] + stamps.days - 1
    ahead_h = 0 if stamps.utc_offsets_h is None else utc_offset - stamps.utc_offsets_h
    seconds = np.rint(stamps.minutes * 60 + ahead_h * 3600).astype(np.int64)
    return np.asarray(days * SECONDS_PER_DAY + seconds)


def _note_guessed_columns(clock: Clock, columns: Mapping[int, Column], notes: Notes) -> None:
    if clock.by_values:
        names = [excerpt(columns[n].name) for part, n in clock.positions.items() if part != "zone"]
        ends = " Each ends its step." if clock.ending else ""
        notes.add(f"Its times are taken from {' and '.join(names)}.{ends}")


def _counts_to_24(minutes: Floats) -> bool:
    """Whether the days run to 24:00 instead of from 00:00. A day with both ends does not count."""
    return bool((minutes == MINUTES_PER_DAY).sum() > (minutes == 0).sum())


def _with_late_midnights(stamps: Stamps, series: Ints) -> Stamps:
    """Restore each 24:00 that a spreadsheet turned into 00:00 of the same date."""

    def late(days: Ints, minutes: Floats) -> Bools:
        found = (np.diff(days) == 0) & (minutes[1:] == 0) & (minutes[:-1] >= _EVENING)
        return np.append(False, found)

    if not late(stamps.days, stamps.minutes).any():
        return stamps
    order = np.argsort(series, kind="stable")
    days = (((series * 10_000 + stamps.years) * 13 + stamps.months) * 32 + stamps.days)[order]
    minutes = stamps.minutes.copy()
    minutes[order[late(days, minutes[order])]] = MINUTES_PER_DAY
    # Rows in no order can look the same. Summer time goes back by an hour at most.
    in_order = (np.diff(minutes[order])[np.diff(days) == 0] > -60).all()
    return replace(stamps, minutes=minutes) if in_order else stamps
