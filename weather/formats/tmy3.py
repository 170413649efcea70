"""NREL's TMY3: a station row, a heading row, and hour-ending rows in local standard time."""

from common.errors import InputError
from common.inputs.dates import parse_stamps
from common.inputs.sheet import Sheet
from weather.formats.headings import find_ghi, find_wind
from weather.formats.parsed import Parsed, place_in, utc_offset_in
from weather.timeline import Stamped, build_timeline


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["date"], ["time"])
    if header is None:
        return None
    date, time = header.find(["date"]) or 0, header.find(["time"]) or 0
    above = sheet.above(header)
    station = above[-1] if above and all(above[-1][index] for index in (3, 4, 5)) else None
    if station is None and header.find(["etrn", "ghisource"]) is None:
        return None
    if station is None:
        raise InputError(
            sheet.source,
            "lacks the row above the headings that gives a TMY3 station's number, name, state, "
            "time zone, latitude and longitude. Put it back.",
            header.line,
        )
    ghi, wind = find_ghi(sheet.source, header), find_wind(sheet.source, header)
    columns = sheet.columns(header, [date, time, *(found.index for found in (ghi, wind) if found)])
    stamps = parse_stamps(columns[date], columns[time])
    return Parsed(
        "TMY3",
        build_timeline(sheet.source, columns[date].lines, stamps, Stamped.END),
        ghi.readings(columns) if ghi else None,
        wind.readings(columns) if wind else None,
        station=station[1],
        place=place_in(sheet, station, 4, 5),
        utc_offset=utc_offset_in(sheet, station, 3),
    )
