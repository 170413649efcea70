"""The columns in which a table keeps its time, found in the same way in every table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from common.arrays import Floats, Ints
from common.errors import excerpt
from common.inputs.cells import distinct
from common.inputs.dates import (
    Stamps,
    looks_like_date,
    looks_like_stamp,
    parse_stamps,
    span_lengths,
)
from common.inputs.headings import folded, label, read_heading, words_of
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.spans import are_spans, zones_of_spans
from common.zones import HOW_TO_WRITE, parse_zone

_HOUR_ENDINGS = ("hourending", "he")
_ENDINGS = ("periodend", "hourending", "timeending", "intervalend")
_STARTS = ("periodstart", "intervalstart", "starttime")
TIME = ("time", "timestamp", "datetime", "validtime", "pointtime", *_STARTS, *_ENDINGS, "localtime")
HOUR = ("hour", "hours", "hr")
ANY_HOUR = (*HOUR, *_HOUR_ENDINGS)
_CALENDAR = {"year": ("year",), "month": ("month", "mo"), "day": ("day", "dy"), "hour": ANY_HOUR}
_ZONE = ("utcoffset", "timezone", "tz")
_INDEX = ("", "index", "unnamed0")  # pandas gives these names to a first column that has none.
_END_WORDS = {"end", "ends", "ending", "ended", "endtime", "until", "he", *_ENDINGS}
# Australia's market, AEMO, stamps the end of each interval under these names.
_ENDING_MOMENTS = ("settlementdate", "interval_datetime")
# A heading may say these things of its times without naming a zone.
_HARMLESS = re.compile(
    r"[ymdhst]*|\d*|iso\d*|lst|local(standard)?(time)?|unix(time)?|epoch|seconds|us|ns|ampm|24h"
    r"|(period|hour|interval)?(start|beginning|end|ending)(of(period|hour|interval))?"
)
# Rates and IDs have ten digits too, so a Unix time needs a heading that hints at it.
_HINT = re.compile(
    r"(?<!up)time|stamp|date|epoch|unix|clock|interval|period|poll|^(ts?|start|end)$"
)
_UNIX = re.compile(r"[1-3]\d{9}(\d{3}){0,3}([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
UNSTATED_YEAR = 2000  # This year has a 29 February.


@dataclass(frozen=True)
class Clock:
    """The columns of a table that hold its times.

    `positions` has a column for each part: `time` or `date` or both, or else the parts of the
    calendar, and maybe `zone`. With `ending`, each stamp ends its step. With `by_values`, the
    columns were told by their cells, as no heading was a known one.
    """

    positions: Mapping[str, int]
    ending: bool = False
    by_values: bool = False

    @classmethod
    def find(cls, sheet: Sheet, header: Row) -> "Clock | None":
        """The columns of times under these headings, or None if the rows have no date."""
        first = sheet.below(header)[:2]
        named = _by_headings(header, first)
        guessed = _by_values(header, first, named) if first else {}
        positions = guessed or named
        if not positions.keys() & {"date", "time", "month"}:
            return None
        ending = _ends_steps(header, first, positions)
        if (zone := header.find(_ZONE)) is not None:
            positions["zone"] = zone
        return cls(positions, ending, bool(guessed))

    @property
    def has_years(self) -> bool:
        return "month" not in self.positions or "year" in self.positions

    def stamps_in(self, columns: Mapping[int, Column], needs_time: bool = False) -> Stamps:
        """Each row's time as written. It has an offset from UTC only if the cells state one."""
        by_part = {part: columns[position] for part, position in self.positions.items()}
        if "month" in by_part:
            minutes = by_part["hour"].numbers_within(0, 24, whole=True) * 60
            stamps = calendar_stamps(by_part["month"], by_part["day"], minutes, by_part.get("year"))
        else:
            first, *rest = (by_part[part] for part in ("date", "time") if part in by_part)
            stamps = parse_stamps(first, rest[0] if rest else None, needs_time)
        if "minute" not in by_part:
            return stamps
        minutes = stamps.minutes + by_part["minute"].numbers_within(0, 60)
        # A minute past hour 24 shows that the hours are numbered from 1.
        if minutes.max() > 1440 and stamps.minutes.min() > 0:
            minutes -= 60
        return replace(stamps, minutes=minutes)

    def lengths_s(self, columns: Mapping[int, Column]) -> Ints | None:
        """Each row's length in seconds, if the stamps are spans."""
        times = columns[self.positions["time"]] if "time" in self.positions else None
        return span_lengths(times) if times and are_spans(times.cells) else None

    def zones(self, columns: Mapping[int, Column]) -> tuple[list[tzinfo], Ints] | None:
        """The time zones that the table states, and each row's position among them."""
        by_part = {part: columns[position] for part, position in self.positions.items()}
        stated = by_part.pop("zone", None)
        for column in by_part.values():
            if headed := heading_zone(column):
                return [headed], np.zeros(len(column.cells), np.int64)
            if in_cells := zones_of_spans(column.cells):
                stated = replace(column, name="the zone", cells=in_cells)
        if not stated or not any(stated.cells):
            return None
        names, of_row = distinct(stated.cells)
        zones = [parse_zone(name) for name in names]
        if None in zones:
            row = stated.cells.index(names[zones.index(None)])
            raise stated.error(row, f"is not one known time zone. {HOW_TO_WRITE}")
        return [zone for zone in zones if zone], of_row


def _by_headings(header: Row, first: list[Row]) -> dict[str, int]:
    date, time, minute = header.find(["date"]), header.find(TIME), header.find(["minute"])
    calendar = {part: header.find(names) for part, names in _CALENDAR.items()}
    hour = calendar["hour"]
    if label(header[0]) in _INDEX and any(looks_like_stamp(row[0]) for row in first):
        positions: dict[str, int | None] = {"time": 0}
    elif time is not None and any(looks_like_stamp(row[time]) for row in first):
        positions = {"date": date, "time": time}
    elif hour is not None and any(looks_like_stamp(row[hour]) for row in first):
        positions = {"time": hour}
    elif None not in (calendar["month"], calendar["day"], hour):
        positions = calendar | {"minute": minute}
    elif time not in (None, hour):
        positions = {"date": date, "time": time}
    elif date is not None:
        positions = {"date": date, "time": hour, "minute": None if hour is None else minute}
    else:
        positions = {"hour": hour, "minute": minute}
    return {part: position for part, position in positions.items() if position is not None}


def _ends_steps(header: Row, first: list[Row], positions: Mapping[str, int]) -> bool:
    """Whether the headings say that each stamp ends its step. Of a span, the start is read."""
    if any(are_spans([row[position] for row in first]) for position in positions.values()):
        return False
    if "time" in positions and header[positions["time"]].casefold() in _ENDING_MOMENTS:
        return True
    return any(says_end(header[position]) for position in positions.values())


def _by_values(header: Row, rows: list[Row], named: Mapping[str, int]) -> dict[str, int]:
    """The columns of date and time that no known heading names, told by the first rows' cells."""
    first = rows[0]
    date, time = named.get("date"), named.get("time", named.get("hour"))
    if "month" in named or None not in (date, time):
        return {}
    if any(
        _is_moment("time", first[position]) for position in (date, time) if position is not None
    ):
        return {}
    # A date to the right of the hours is a remark, such as when the row was entered.
    free = [
        position
        for position in range(len(header.cells) if time is None else time + 1)
        if not (looks_like_date(header[position]) or _is_moment("time", header[position]))
    ]
    if moments := [position for position in free if _is_moment(header[position], first[position])]:
        return {"time": min(moments, key=lambda n: (not _zone_in(header[n]), says_end(header[n])))}
    if date is None:
        days = (n for n in free if looks_like_date(first[n]))
        date = next((n for n in days if not n or _HINT.search(label(header[n]))), None)
    if time is None:
        spans = (n for n in free if are_spans([row[n] for row in rows]))
        time = next((n for n in free if _TIME_OF_DAY.fullmatch(first[n])), next(spans, None))
    if date is None or date == time or (time is None and "date" in named):
        return {}
    minute = {"minute": named["minute"]} if named.keys() >= {"hour", "minute"} else {}
    return {"date": date} if time is None else {"date": date, "time": time, **minute}


def _is_moment(heading: str, cell: str) -> bool:
    if re.fullmatch(r"[\d.,]+", cell) and not _HINT.search(label(heading)):
        return False
    return bool(_UNIX.fullmatch(cell)) or looks_like_stamp(cell)


def says_end(heading: str) -> bool:
    """Whether a heading says that each stamp ends its step."""
    return not _END_WORDS.isdisjoint(words_of(heading))


def heading_zone(column: Column) -> tzinfo | None:
    """The time zone that a column's heading names. An unknown remark in brackets is an error."""
    zone = _zone_in(column.name)
    remarks = read_heading(column.name).remarks
    unknown = [remark for remark in remarks if not _HARMLESS.fullmatch(folded(remark))]
    if unknown and not zone:
        problem = f"says {excerpt(unknown[0])}, which is not one known time zone. {HOW_TO_WRITE}"
        raise column.heading_error(problem)
    return zone


def _zone_in(heading: str) -> tzinfo | None:
    words = (word for word in words_of(heading) if word[:3].isalpha() and len(word) > 2)
    return read_heading(heading).zone or next(filter(None, map(parse_zone, words)), None)


def calendar_stamps(
    months: Column, days: Column, minutes: Floats, years: Column | None = None
) -> Stamps:
    """The stamps of a table that has separate columns for month, day and maybe year."""
    stated = np.full(len(minutes), np.nan) if years is None else years.numbers()
    # A typical year may have any number, or none.
    year = np.where((stated >= 1900) & (stated <= 2200), stated, UNSTATED_YEAR).astype(np.int64)
    stamps = Stamps(year, _whole(months, 12), _whole(days, 31), minutes)
    longest = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])[stamps.months - 1]
    if (impossible := stamps.days > longest).any():
        row = int(impossible.argmax())
        raise days.error(row, f"is not in month {stamps.months[row]}. Correct the date.")
    return stamps


def _whole(column: Column, most: int) -> Ints:
    return column.numbers_within(1, most, whole=True).astype(np.int64)
