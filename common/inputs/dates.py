"""Cells to dates and times of day, in the spellings that spreadsheets produce."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import repeat
from operator import itemgetter

import numpy as np
from dateutil import parser

from common.arrays import Floats, Ints
from common.inputs.cells import distinct
from common.inputs.headings import read_heading
from common.inputs.sheet import Column
from common.inputs.spans import span_edges
from common.units import SECONDS_PER_DAY

_TIME = re.compile(
    r"[\st_]?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap])?\.?(?:m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
# A zone's name adds nothing to the offset beside it, as in `CEST+0200` and `+0200 CEST`.
_NAME_OF_OFFSET = re.compile(r"(?i) [a-z]{2,4}t(?=[-+]\d)|(?<=[-+]\d{4}) [a-z]{3,5}$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]| (?=\d\d? \d{4})) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_UNIX = re.compile(r"\d{9,19}(?:[.,]\d+)?")
_COMPACT = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)[-:T_ ]?([0-2]\d)([0-5]\d)?(?:[0-5]\d)?(Z?)"
)
_LOGGED = re.compile(r"\[?\d\d?/[A-Za-z]{3}/\d{4}:.*")
_ORDERS = {"mm": False, "dd": True}
_SERIAL_ORIGIN = date(1899, 12, 30)
_NOT_A_DATE = "is not a date. Write it as 2024-04-06, or 2024-04-06T13:00 with a time."


@dataclass(frozen=True)
class Stamps:
    """One moment per row, as written. `minutes` counts from midnight, and reaches 1440 at 24:00."""

    years: Ints
    months: Ints
    days: Ints
    minutes: Floats
    utc_offsets_h: Floats | None = None

    def take(self, rows: Ints) -> "Stamps":
        offsets = None if self.utc_offsets_h is None else self.utc_offsets_h[rows]
        return Stamps(
            self.years[rows], self.months[rows], self.days[rows], self.minutes[rows], offsets
        )

    def day_numbers(self) -> Ints:
        """Each row's date, in days since 1970."""
        months = (self.years - 1970) * 12 + self.months - 1
        # Few months differ, and converting them is slow.
        first, last = months.min(initial=0), months.max(initial=0)
        firsts = np.arange(first, last + 1).astype("datetime64[M]").astype("datetime64[D]")
        return np.asarray(firsts.astype(np.int64)[months - first] + self.days - 1)

    def local_seconds(self) -> Ints:
        """Each row's time in seconds since 1970, on the stamps' own clock."""
        return self.day_numbers() * SECONDS_PER_DAY + np.rint(self.minutes * 60).astype(np.int64)

    def hours_since_1970(self) -> Floats:
        """Each row's time, in UTC if the stamps have offsets and otherwise on their own clock."""
        ahead_h = 0 if self.utc_offsets_h is None else self.utc_offsets_h
        return np.asarray(self.day_numbers() * 24 + self.minutes / 60 - ahead_h)

    @property
    def main_year(self) -> int | None:
        """The year of most rows. A typical year, which splices months of many, has none."""
        years, rows = np.unique(self.years, return_counts=True)
        spliced = len(years) > 2 and len(np.unique(self.years * 12 + self.months)) <= 13
        return None if spliced else int(years[rows.argmax()])

    @classmethod
    def of_days(cls, since_1970: Ints, minutes: Floats) -> "Stamps":
        days = since_1970.astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        years, month = np.divmod(months.astype(np.int64), 12)
        return cls(years + 1970, month + 1, (days - months).astype(np.int64) + 1, minutes)


def looks_like_stamp(cell: str) -> bool:
    """Whether a cell holds a date with a time of day."""
    day, clock = _halves(_respelled([cell])[0])
    return bool(_time_of_day(clock) and any(_date(_bare(day), first) for first in (False, True)))


def holds_stamp(cells: Iterable[str]) -> bool:
    """Whether any of a row's cells is a stamp, as no row of headings has one."""
    return any(map(looks_like_stamp, filter(None, cells)))


def looks_like_date(cell: str) -> bool:
    """Whether a cell holds a date alone, in a form that cannot be taken for a number."""
    has_parts = len(re.findall(r"\d+|[^\W\d]+", cell[:40])) == 3 and ":" not in cell
    return has_parts and any(_date(cell, first) for first in (False, True))


def parse_stamps(dates: Column, times: Column | None = None, needs_time: bool = False) -> Stamps:
    """Read one column of dates with times, or a column of each. A date alone is its midnight."""
    cells = _respelled(dates.cells)
    if times is None and _UNIX.fullmatch(cells[0]):
        return from_unix(dates, dates.numbers())
    first_halves, second_halves = _split(cells)
    days, day_of_row = distinct(first_halves)
    if times is None:
        clocks, clock_of_row = distinct(second_halves)
        minutes, offsets_h = _times_of_day(dates, clocks, clock_of_row, with_dates=True)
        lacks_time = not any(clocks)
    else:
        minutes, offsets_h = _minutes_of_day(times, span_edges(times.cells, "start"))
        lacks_time = False
    years, months, numbers = _calendar(dates, list(map(_bare, days)), day_of_row)
    if needs_time and lacks_time:
        raise dates.error(0, "has no time of day. Write it as 2024-04-06T13:00.")
    return Stamps(years, months, numbers, minutes, offsets_h)


def span_lengths(column: Column) -> Ints:
    """The seconds from the start of each span to its end, on its own clock."""
    starts, ends = span_edges(column.cells, "start"), span_edges(column.cells, "end")
    if looks_like_stamp(ends[0]):
        first, last = (parse_stamps(replace(column, cells=cells)) for cells in (starts, ends))
        return last.local_seconds() - first.local_seconds()
    began, ended = (_minutes_of_day(column, cells)[0] for cells in (starts, ends))
    # An end with no date that is not after its start lies in the next day.
    return np.rint((ended - began) * 60 - 1).astype(np.int64) % SECONDS_PER_DAY + 1


def _minutes_of_day(column: Column, cells: Sequence[str]) -> tuple[Floats, Floats | None]:
    clocks, of_row = distinct(_halves(cell)[1] or cell for cell in cells)
    return _times_of_day(column, clocks, of_row, with_dates=False)


def _respelled(cells: Sequence[str]) -> Sequence[str]:
    """The cells with spans, `20240406:1300` and a web log's stamps as a date and a time.

    The rest of this module expects a stamp's first colon to follow the hour.
    """
    cells = span_edges(cells, "start")
    if _LOGGED.fullmatch(cells[0]):
        return [cell.strip("[]").replace(":", " ", 1) for cell in cells]
    if not all(map(_COMPACT.fullmatch, cells[:50])):
        return cells
    parts = ((_COMPACT.fullmatch(cell), cell) for cell in cells)
    return [
        f"{match[1]} {match[2]}:{match[3] or '00'}{match[4]}" if match else cell
        for match, cell in parts
    ]


def from_unix(column: Column, numbers: Floats) -> Stamps:
    """Stamps from Unix times since 1973, whose size tells seconds from ms, us and ns."""
    seconds = numbers / 1000.0 ** ((len(str(int(numbers[0]))) - 9) // 3)
    if (wrong := ~((seconds >= 1e8) & (seconds < 1e10))).any():
        raise column.error(int(wrong.argmax()), "is not a Unix time. Correct it.")
    days, rest = np.divmod(seconds, SECONDS_PER_DAY)
    stamps = Stamps.of_days(days.astype(np.int64), rest / 60)
    return replace(stamps, utc_offsets_h=np.zeros(len(days)))


def _split(cells: Sequence[str]) -> tuple[Iterable[str], Iterable[str]]:
    """Each cell's date, and each cell's time of day."""
    colon = cells[0].find(":")
    # Where the colons line up, slicing is several times as fast.
    if colon > 1 and set(map(str.find, cells, repeat(":"))) == {colon}:
        date_of, clock_of = itemgetter(slice(colon - 2)), itemgetter(slice(colon - 2, None))
        return map(date_of, cells), map(clock_of, cells)
    return (_halves(cell)[0] for cell in cells), (_halves(cell)[1] for cell in cells)


def _halves(cell: str) -> tuple[str, str]:
    """The part of a cell before the hour, and the rest."""
    colon = cell.find(":")
    if colon > 1:
        return cell[: colon - 2], cell[colon - 2 :]
    if colon < 0 and _SERIAL.fullmatch(cell):
        return cell[:5], f"0{cell[5:] or '.0'}"
    return (cell, "") if colon < 0 else ("", cell)


def _bare(day: str) -> str:
    """A date without the mark that joined it to its time."""
    return re.sub(r"(?<=\d)[Tt_]$", "", day).rstrip(" ,")


def _times_of_day(
    column: Column, texts: list[str], of_row: Ints, with_dates: bool
) -> tuple[Floats, Floats | None]:
    """Each row's minutes past midnight, and its offset from UTC if the cells state one."""
    read = []
    for position, text in enumerate(texts):
        # Spreadsheets drop the time from a midnight.
        clock = (0.0, np.nan) if with_dates and not text else _time_of_day(text)
        if clock is None:
            problem = _NOT_A_DATE if with_dates else "is not a time of day. Write it as 13:00."
            raise column.error(int((of_row == position).argmax()), problem)
        read.append(clock)
    minutes, offsets_h = (values[of_row] for values in np.array(read).T)
    if (unzoned := np.isnan(offsets_h)).all():
        return minutes, None
    if unzoned.any():
        row = int(unzoned.argmax())
        no_zone = "has no time zone, while other rows do. Add it."
        is_date = looks_like_stamp(column.cells[row]) or looks_like_date(column.cells[row])
        raise column.error(row, no_zone if is_date or not with_dates else _NOT_A_DATE)
    return minutes, offsets_h


def _time_of_day(text: str) -> tuple[float, float] | None:
    """The minutes past midnight and the offset from UTC or NaN, or None if this is no time."""
    if re.fullmatch(r"0[.,]\d+", text):  # A time may be written as a fraction of a day.
        return round(float(text.replace(",", ".")) * 1440), np.nan
    if re.fullmatch(r"\d\d?", text) and int(text) <= 24:
        return int(text) * 60, np.nan
    found = _TIME.fullmatch(text) or _TIME.fullmatch(_NAME_OF_OFFSET.sub("", text))
    if not found:
        return None
    hour = int(found[1])
    minute = int(found[2]) + float((found[3] or "0").replace(",", ".")) / 60
    if half_of_day := found[4]:
        hour = hour % 12 + (12 if half_of_day.lower() == "p" else 0)
    offset = 0.0 if found[5] else np.nan
    if found[6]:
        offset = (int(found[7]) + int(found[8] or 0) / 60) * (-1 if found[6] == "-" else 1)
    if minute >= 60 or hour * 60 + minute > 1440 or abs(offset) > 14:
        return None
    # Spreadsheets drift, and write 00:59:59.997 for 01:00.
    return round((hour * 60 + minute) * 60) / 60, offset


def _calendar(column: Column, texts: list[str], of_row: Ints) -> list[Ints]:
    """Each row's year, month and day, with one order of day and month for the whole column."""

    def first_row(position: int) -> int:
        return int((of_row == position).argmax())

    readings = [[_date(text, day_first) for text in texts] for day_first in (False, True)]
    whole = [[day for day in reading if day] for reading in readings if None not in reading]
    if not whole:
        raise column.error(first_row(max(reading.index(None) for reading in readings)), _NOT_A_DATE)
    stated = _stated_day_first(column.name)
    if stated:
        whole.reverse()
    # A spreadsheet may have reordered the dates under the heading, so the heading only breaks ties.
    whole.sort(key=_consecutive_days, reverse=True)
    best, other = whole[0], whole[-1]
    if stated is None and best != other and _consecutive_days(best) == _consecutive_days(other):
        unclear = next(n for n, day in enumerate(best) if day != other[n])
        problem = "could be day-first or month-first. Write dates as 2024-04-06."
        raise column.error(first_row(unclear), problem)
    return [values[of_row] for values in np.array([day.timetuple()[:3] for day in best]).T]


def _stated_day_first(heading: str) -> bool | None:
    orders = (_ORDERS.get(remark[:2].casefold()) for remark in read_heading(heading).remarks)
    return next((order for order in orders if order is not None), None)


def _consecutive_days(days: list[date]) -> int:
    return int((np.abs(np.diff([day.toordinal() for day in days])) == 1).sum())


def _date(text: str, day_first: bool) -> date | None:
    try:
        if _SERIAL.fullmatch(text):
            return _SERIAL_ORIGIN + timedelta(days=int(text))
        if found := _YEAR_FIRST.fullmatch(text):
            return date(int(found[1]), int(found[3]), int(found[4]))
        if found := _YEAR_LAST.fullmatch(text):
            month, day, year = int(found[1]), int(found[3]), int(found[4])
            if day_first or found[2] == ".":
                month, day = day, month
            return date(year + 2000 if year < 100 else year, month, day)
        return _named_month(text)
    except (ValueError, OverflowError):
        return None


def _named_month(text: str) -> date | None:
    if len(text) > 40 or not re.search(r"[A-Za-z]{3}", text):
        return None
    # dateutil fills what is absent from a default, so two defaults show whether anything was.
    first, second = (
        parser.parse(text, default=default, dayfirst=True, ignoretz=True).date()
        for default in (datetime(2000, 1, 1), datetime(2000, 3, 2))
    )
    return first if first == second else None
