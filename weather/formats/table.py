"""Reads a table of time, GHI and wind speed. Most formats are one, with their own conventions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from common.errors import InputError
from common.inputs.clock import Clock
from common.inputs.degrees import EAST, NORTH, read_degrees
from common.inputs.headings import SITE, read_heading
from common.inputs.quantities import Quantity, refuse_unit_column
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.times import read_times
from common.notes import Notes
from weather.formats.parsed import Parsed
from weather.heights import STANDARD_HEIGHT_M
from weather.places import Place
from weather.quantities import DHI, DNI, GHI, WIND
from weather.readings import Readings
from weather.timeline import Stamped, build_timeline

_STATION = (*SITE, "station", "stationid", "siteid", "locationid")
_SAME_SITE_DEGREES = 0.05
_ONE_SITE = "Give each site a file of its own."


@dataclass(frozen=True)
class Conventions:
    """What a source's docs say of its files. A file's own headings and stamps override it.

    The factors are for columns with no unit. `wind_parts` are the positions of the columns of a
    wind vector. A table of no `known` source gets a note on its unused columns.
    """

    format: str
    stamped: Stamped = Stamped.START
    utc_offset: float | None = None
    place: Place | None = None
    station: str = ""
    ghi_factor: float = 1.0
    wind_factor: float = 1.0
    wind_height_m: float = STANDARD_HEIGHT_M
    wind_parts: tuple[int, int] | None = None
    notes: tuple[str, ...] = ()
    known: bool = True


def find_header(sheet: Sheet) -> Row | None:
    """The first row that names a time, and sun or wind."""
    naming = (
        row for row in sheet.head if any(q.find(row.cells) is not None for q in (GHI, DNI, WIND))
    )
    return next((row for row in naming if Clock.find(sheet, row)), None)


def read_table(sheet: Sheet, header: Row, conventions: Conventions) -> Parsed:
    clock = Clock.find(sheet, header)
    if clock is None:
        raise InputError(sheet.source, "has no column of times. Head it time.", header.line)
    refuse_unit_column(sheet.source, header)
    ghi = _lowest(sheet, header, GHI, "GHI")
    wind, across = conventions.wind_parts or (_lowest(sheet, header, WIND, "wind speed"), None)
    site = [NORTH.find(header.cells), EAST.find(header.cells), header.find(_STATION)]
    beam, diffuse = DNI.find(header.cells), DHI.find(header.cells)
    # Beam and diffuse stand in for the GHI only together.
    if ghi is not None or None in (beam, diffuse):
        beam = diffuse = None
    columns = sheet.columns(
        header, [*clock.positions.values(), ghi, wind, across, *site, beam, diffuse]
    )
    north, east, names = (None if position is None else columns[position] for position in site)
    place = _one_site(north, east, names)
    clock = replace(clock, ending=clock.ending or conventions.stamped is Stamped.END)
    lines = next(iter(columns.values())).lines
    timeline = build_timeline(sheet.source, lines, read_times(clock, columns), conventions.stamped)
    height_m = None if wind is None else read_heading(header[wind]).height_m
    notes = Notes(conventions.notes)
    if conventions.known:
        notes.extend(sheet.notes)
    else:
        sheet.note_left_out(header, columns, notes)
    return Parsed(
        format=conventions.format,
        timeline=timeline,
        ghi=_readings(columns, ghi, conventions.ghi_factor),
        wind=_readings(columns, wind, conventions.wind_factor, across),
        station=conventions.station,
        place=conventions.place or place,
        utc_offset=conventions.utc_offset,
        wind_height_m=height_m or conventions.wind_height_m,
        notes=tuple(notes),
        beam=_readings(columns, beam, conventions.ghi_factor),
        diffuse=_readings(columns, diffuse, conventions.ghi_factor),
    )


def reheaded(header: Row, headings: Mapping[int, str]) -> Row:
    """The row with other headings at these positions."""
    return replace(
        header, cells=tuple(headings.get(n, heading) for n, heading in enumerate(header.cells))
    )


def _readings(
    columns: Mapping[int, Column], place: int | None, factor: float, across: int | None = None
) -> Readings | None:
    if place is None:
        return None
    return Readings(columns[place], factor, None if across is None else columns[across])


def _lowest(sheet: Sheet, header: Row, quantity: Quantity, name: str) -> int | None:
    """The position of the column with the lowest height."""
    found = sorted(
        (read_heading(header[place]).height_m or STANDARD_HEIGHT_M, place)
        for place in quantity.find_all(header.cells)
    )
    if len(found) > 1 and found[0][0] == found[1][0]:
        first, second = (header[place] for _, place in found[:2])
        problem = f"both {first!r} and {second!r} could be the {name}. Remove one."
        raise InputError(sheet.source, problem, header.line)
    return found[0][1] if found else None


def _one_site(north: Column | None, east: Column | None, names: Column | None) -> Place | None:
    """The position of a table's one site. Rows after the first may leave these columns empty."""
    if names and len(seen := [name for name in dict.fromkeys(names.cells) if name]) > 1:
        raise names.error(names.cells.index(seen[1]), f"is a second site. {_ONE_SITE}")
    if north is None or east is None:
        return None
    first = []
    for axis, column in ((NORTH, north), (EAST, east)):
        degrees = read_degrees(axis, column)
        if np.isnan(degrees[0]):
            raise column.error(0, "must be a number of degrees. Fill it in.")
        if (moved := np.abs(degrees - degrees[0]) > _SAME_SITE_DEGREES).any():
            raise column.error(int(moved.argmax()), f"changes the position. {_ONE_SITE}")
        first.append(float(degrees[0]))
    return Place(*first)
