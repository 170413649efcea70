"""NREL's TMY3: a station row, a heading row, and hour-ending rows in local standard time."""

from common.errors import InputError
from common.inputs.sheet import Sheet
from weather.formats.parsed import Parsed, place_in, utc_offset_in
from weather.formats.table import Conventions, read_table
from weather.timeline import Stamped


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["date"], ["time"])
    if header is None:
        return None
    above = sheet.above(header)
    station = above[-1] if above and all(above[-1][index] for index in (3, 4, 5)) else None
    is_frame = header.find(["date"]) != 0
    if station is None and (is_frame or header.find(["etrn", "ghisource"]) is None):
        return None
    if station is None:
        raise InputError(
            sheet.source,
            "lacks the row above the headings that gives a TMY3 station's number, name, state, "
            "time zone, latitude and longitude. Put it back.",
            header.line,
        )
    zone = utc_offset_in(sheet, station, 3)
    place = place_in(sheet, station, 4, 5)
    return read_table(sheet, header, Conventions("TMY3", Stamped.END, zone, place, station[1]))
