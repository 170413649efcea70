"""A plain CSV of time, GHI and wind speed, with optional latitude and longitude columns."""

from common.inputs.dates import parse_stamps
from common.inputs.sheet import Sheet, label
from weather.formats.headings import find_ghi, find_wind, names_weather
from weather.formats.parsed import Parsed, place_in
from weather.timeline import Stamped, build_timeline
from weather.trace import MINUTES_PER_DAY, STANDARD_HEIGHT_M

_ENDINGS = ("periodend", "hourending", "timeending")
_TIMES = ("time", "timestamp", "datetime", "timeutc", "timestamputc", "datetimeutc", *_ENDINGS)


def parse(sheet: Sheet) -> Parsed | None:
    headers = (row for row in sheet.head if row.find([*_TIMES, "date"]) is not None)
    header = next(filter(names_weather, headers), None)
    if header is None:
        return None
    clocks = [index for index in (header.find(["date"]), header.find(_TIMES)) if index is not None]
    ghi, wind = find_ghi(sheet.source, header), find_wind(sheet.source, header)
    columns = sheet.columns(header, [*clocks, *(found.index for found in (ghi, wind) if found)])
    stamps = parse_stamps(*(columns[index] for index in clocks))
    heading = header[clocks[-1]]
    ending = label(heading) in _ENDINGS or stamps.minutes.max() == MINUTES_PER_DAY
    stamped = Stamped.END if ending else Stamped.START
    latitude, longitude = header.find(["latitude", "lat"]), header.find(["longitude", "lon"])
    place = None
    if latitude is not None and longitude is not None:
        place = place_in(sheet, sheet.below(header)[0], latitude, longitude)
    return Parsed(
        "plain CSV",
        build_timeline(sheet.source, columns[clocks[0]].lines, stamps, stamped),
        ghi.readings(columns) if ghi else None,
        wind.readings(columns) if wind else None,
        place=place,
        utc_offset=0.0 if heading.casefold().rstrip(")]").endswith("utc") else None,
        wind_height_m=wind.height_m if wind else STANDARD_HEIGHT_M,
    )
