"""CSV with a site above Month, Day and Hour columns: NSRDB PSM, SAM and the WIND Toolkit.

They differ in how the rows above the headings describe the site, and in what a stamp means.
"""

import math
import re
from collections.abc import Iterator, Sequence

from common.errors import InputError
from common.inputs.degrees import EAST, NORTH
from common.inputs.headings import label, read_heading
from common.inputs.quantities import Quantity
from common.inputs.sheet import Column, Row, Sheet
from common.notes import Notes
from weather.formats.parsed import Parsed, place_of, utc_offset_of
from weather.formats.table import Conventions, read_table
from weather.heights import STANDARD_HEIGHT_M
from weather.places import Place
from weather.quantities import GHI, WIND
from weather.timeline import Stamped

# Wind is at 2 m since PSM v3, which the files do not say.
# See https://github.com/pvlib/pvlib-python/issues/1814
_NSRDB_WIND_HEIGHT_M = 2.0
_TOOLKIT_ZONES = ("datatimezone", "sitetimezone")
_SITE_ZONES = ("sitetimezone", "localtimezone")
# The stamps are in the site's zone only if the download asked for that, so their own comes first.
_ZONES = ("datatimezone", "timezone", "tz", *_SITE_ZONES)
_PVWATTS_HEADINGS = ("beamirradiance", "acsystemoutput")
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["month"], ["day"], ["hour"])
    if header is None:
        return None
    if header.find(_PVWATTS_HEADINGS) is not None and GHI.find(header.cells) is None:
        problem = "is PVWatts output, which has no GHI. Give the weather file that it was run on."
        raise InputError(sheet.source, problem, header.line)
    facts = list(_site_facts(sheet, header))
    if _named(facts, _TOOLKIT_ZONES):
        kind = "WIND Toolkit CSV"
    elif _coordinate(facts, NORTH) is None:
        return None
    else:
        kind = "NSRDB PSM" if any(label(fact.cells[0]) == "nsrdb" for fact in facts) else "SAM CSV"
    # NREL's models give values at an instant; SAM's rows cover the time from their stamp on.
    instants = kind != "SAM CSV" and header.find(["minute"]) is not None
    notes = Notes()
    utc_offset, place = _utc_offset(facts, notes), _place(facts, notes)
    conventions = Conventions(
        kind,
        Stamped.MIDDLE if instants else Stamped.START,
        utc_offset=utc_offset,
        place=place,
        station=next((city.cells[0].strip("-") for city in _named(facts, ["city"])), ""),
        wind_height_m=_NSRDB_WIND_HEIGHT_M if kind == "NSRDB PSM" else STANDARD_HEIGHT_M,
        wind_parts=_wind_parts(header),
        notes=tuple(notes),
    )
    return read_table(sheet, header, conventions)


def _site_facts(sheet: Sheet, header: Row) -> Iterator[Column]:
    """Each fact above the headings is a column of one cell, so that an error can point at it.

    A value stands below its name in a row of names, and otherwise to the right of it. That covers
    both one fact a line, and names and values that alternate in a row.
    """
    above = sheet.above(header)
    for row, below in zip(above, [*above[1:], None], strict=False):
        numeric = _numeric_names(row)
        # Only the facts that are numbers tell the layouts apart, as a city could be any word.
        is_row_of_names = len(numeric) > 1 and not any(_NUMBER.match(row[at + 1]) for at in numeric)
        if is_row_of_names and below and not _numeric_names(below):
            yield from (sheet.cell(below, at, name) for at, name in enumerate(row.cells))
        else:
            names = [*numeric, *_positions(row, ("source", "city"))]
            yield from (sheet.cell(row, at + 1, row[at]) for at in names)


def _numeric_names(row: Row) -> list[int]:
    return [*NORTH.find_all(row.cells), *EAST.find_all(row.cells), *_positions(row, _ZONES)]


def _positions(row: Row, names: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if label(cell) in names]


def _named(facts: Sequence[Column], names: Sequence[str]) -> list[Column]:
    return [fact for name in names for fact in facts if label(fact.name) == name]


def _coordinate(facts: Sequence[Column], axis: Quantity) -> Column | None:
    at = axis.find([fact.name for fact in facts])
    return None if at is None else facts[at]


def _utc_offset(facts: Sequence[Column], notes: Notes) -> float | None:
    """The first zone that has a value counts, with a note if it only stands in for another."""
    zones = _named(facts, _ZONES)
    zone = next((zone for zone in zones if not math.isnan(zone.numbers()[0])), None)
    if zone is None:
        return None
    utc_offset = utc_offset_of(zone)
    if zone is not zones[0]:
        lack = f"Its {zones[0].name} is empty"
    elif label(zone.name) in _SITE_ZONES:
        lack = "States no zone for its stamps"
    else:
        return utc_offset
    notes.add(
        f"{lack}, so its {zone.name}, UTC{utc_offset:+g}, is assumed unless you give another. "
        "If it was downloaded in UTC, give a UTC offset of 0."
    )
    return utc_offset


def _place(facts: Sequence[Column], notes: Notes) -> Place | None:
    north, east = _coordinate(facts, NORTH), _coordinate(facts, EAST)
    # NREL's example of the India set names both coordinates and fills in neither.
    if not any(fact.cells[0] for fact in (north, east) if fact):
        notes.add("States no latitude or longitude above its headings.")
        return None
    if north and east:
        return place_of(north, east)
    [stated] = filter(None, (north, east))
    problem = "has a latitude but no longitude" if north else "has a longitude but no latitude"
    raise InputError(stated.source, f"{problem}. Add it.", stated.lines[0])


def _wind_parts(header: Row) -> tuple[int, int] | None:
    """The lowest pair of components stands in for a speed, which Sup3rWind's files may lack."""
    if WIND.find(header.cells) is not None:
        return None
    east, north = (
        {
            read_heading(header[at]).height_m or STANDARD_HEIGHT_M: at
            for at in _positions(header, [name])
        }
        for name in ("zonalwindcomponent", "meridionalwindcomponent")
    )
    lowest = min(east.keys() & north.keys(), default=None)
    return None if lowest is None else (east[lowest], north[lowest])
