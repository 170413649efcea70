"""Cells to dates and times of day, in the spellings that spreadsheets produce."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from dateutil import parser

from common.arrays import Floats, Ints
from common.inputs.sheet import Column

_TIME = re.compile(
    r"(?:^|(?<=[\sT_]))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap])?\.?(?:m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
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

    def hours_since_1970(self) -> Floats:
        """In UTC where the stamps have offsets, and on their own clock otherwise."""
        months = ((self.years - 1970) * 12 + self.months - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]").astype(np.int64) + self.days - 1
        return np.asarray(
            days * 24
            + self.minutes / 60
            - (0 if self.utc_offsets_h is None else self.utc_offsets_h)
        )


def parse_stamps(dates: Column, times: Column | None = None) -> Stamps:
    """Read one column of dates with times, or a column of each."""
    split = {cell: _split(cell) for cell in set(dates.cells)}
    day_texts = [split[cell][0] for cell in dates.cells]
    if times is None:
        clocks = [split[cell][1] for cell in dates.cells]
    else:
        by_cell = {cell: _time_of_day(cell) for cell in set(times.cells)}
        clocks = [by_cell[cell] for cell in times.cells]
    if all(clock is None for clock in clocks) and times is None:
        raise dates.error(0, "has no time of day. Write it as 2024-04-06T13:00.")
    if times is not None and None in clocks:
        raise times.error(clocks.index(None), "is not a time of day. Write it as 13:00.")
    # Spreadsheets drop the time from a midnight.
    known = [clock or (0.0, None) for clock in clocks]
    calendar = _calendar(dates, day_texts)
    years, months, days = np.array([calendar[text] for text in day_texts], dtype=np.int64).T
    minutes = np.array([minute for minute, _ in known])
    return Stamps(years, months, days, minutes, _offsets(times or dates, [z for _, z in known]))


def _offsets(column: Column, offsets: list[float | None]) -> Floats | None:
    if all(offset is None for offset in offsets):
        return None
    if None in offsets:
        raise column.error(offsets.index(None), "has no time zone, while other rows do. Add it.")
    return np.array(offsets)


def _split(cell: str) -> tuple[str, tuple[float, float | None] | None]:
    """A cell's date part, and its minutes past midnight and UTC offset if it has a time."""
    if _SERIAL.fullmatch(cell):
        day, fraction = divmod(float(cell.replace(",", ".")), 1)
        return str(int(day)), (round(fraction * 1440), None)
    found = _TIME.search(cell)
    if not found:
        return cell, None
    hour, minute = int(found[1]), int(found[2]) + float((found[3] or "0").replace(",", ".")) / 60
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    if minute >= 60 or hour * 60 + minute > 1440:
        return cell, None
    offset = 0.0 if found[5] else None
    if found[6]:
        offset = (int(found[7]) + int(found[8] or 0) / 60) * (-1 if found[6] == "-" else 1)
    # Spreadsheets drift, and write 00:59:59.997 for 01:00.
    minutes = round((hour * 60 + minute) * 2) / 2
    return re.sub(r"(?<=\d)[Tt_]$", "", cell[: found.start()]).rstrip(" ,"), (minutes, offset)


def _time_of_day(cell: str) -> tuple[float, float | None] | None:
    if re.fullmatch(r"0[.,]\d+", cell):  # a fraction of a day
        return round(float(cell.replace(",", ".")) * 1440), None
    if re.fullmatch(r"\d\d?", cell) and int(cell) <= 24:
        return int(cell) * 60, None
    return _split(cell)[1]


def _calendar(column: Column, texts: list[str]) -> dict[str, tuple[int, int, int]]:
    """Each date's year, month and day, with one order of day and month for the whole column."""
    distinct = list(dict.fromkeys(texts))
    readings = [[_date(text, day_first) for text in distinct] for day_first in (False, True)]
    whole = [[day for day in reading if day] for reading in readings if None not in reading]
    if not whole:
        furthest = max(reading.index(None) for reading in readings)
        raise column.error(texts.index(distinct[furthest]), _NOT_A_DATE)
    whole.sort(key=_consecutive_days, reverse=True)
    best, other = whole[0], whole[-1]
    if best != other and _consecutive_days(best) == _consecutive_days(other):
        unclear = next(text for text, a, b in zip(distinct, best, other, strict=True) if a != b)
        raise column.error(
            texts.index(unclear),
            "could be day-first or month-first. Write dates as 2024-04-06.",
        )
    return {text: (day.year, day.month, day.day) for text, day in zip(distinct, best, strict=True)}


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
            return date(year + 2000 * (year < 100), month, day)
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
