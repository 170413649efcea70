"""CSV with Month, Day and Hour columns: NSRDB PSM v3 and v4, SAM and the WIND Toolkit.

They differ in how the rows above the headings describe the site, and in what a stamp means.
"""

import numpy as np

from common.errors import InputError
from common.inputs.sheet import Row, Sheet, label
from weather.formats.headings import find_ghi, find_wind
from weather.formats.parsed import Parsed, calendar_stamps, place_in, utc_offset_in
from weather.timeline import Stamped, build_timeline
from weather.trace import STANDARD_HEIGHT_M

# Since PSM v3, and the files do not say so: https://github.com/pvlib/pvlib-python/issues/1814
_NSRDB_WIND_HEIGHT_M = 2.0


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["month"], ["day"], ["hour"])
    if header is None:
        return None
    month, day, hour = (header.find([name]) or 0 for name in ("month", "day", "hour"))
    minute = header.find(["minute"])
    ghi, wind = find_ghi(sheet.source, header), find_wind(sheet.source, header)
    wanted = [month, day, hour, *(found.index for found in (ghi, wind) if found)]
    columns = sheet.columns(header, wanted if minute is None else [*wanted, minute])
    hours = columns[hour].numbers_within(0, 24, whole=True)
    minutes = np.zeros(len(hours)) if minute is None else columns[minute].numbers_within(0, 60)
    if hours.max() == 24 and hours.min() > 0 and (minute is None or minutes[hours == 24].any()):
        hours -= 1  # hours numbered 1 to 24
    stamps = calendar_stamps(columns[month], columns[day], hours * 60 + minutes)

    keys, site = _site_rows(sheet, header)
    kind = _kind(keys, site)
    # NREL's models give values at an instant; SAM's rows cover the time from their stamp on.
    stamped = Stamped.MIDDLE if kind in ("NSRDB PSM", "WIND Toolkit CSV") else Stamped.START
    if minute is None:
        stamped = Stamped.START
    elif hours.max() == 24:
        stamped = Stamped.END
    latitude, longitude = keys.find(["latitude", "lat"]), keys.find(["longitude", "lon", "long"])
    zone = keys.find(["datatimezone", "timezone", "tz"])
    if latitude is not None and longitude is None:
        raise InputError(sheet.source, "has a latitude but no longitude. Add it.", keys.line)
    city = keys.find(["city"])
    height_m = wind.height_m if wind else STANDARD_HEIGHT_M
    return Parsed(
        kind,
        build_timeline(sheet.source, columns[hour].lines, stamps, stamped),
        ghi.readings(columns) if ghi else None,
        wind.readings(columns) if wind else None,
        station="" if city is None else site[city].strip("-"),
        place=None if latitude is None else place_in(sheet, site, latitude, longitude or 0),
        utc_offset=None if zone is None else utc_offset_in(sheet, site, zone),
        wind_height_m=_NSRDB_WIND_HEIGHT_M if kind == "NSRDB PSM" else height_m,
    )


def _site_rows(sheet: Sheet, header: Row) -> tuple[Row, Row]:
    """The site's field names and their values. Both are empty where there are none."""
    above = sheet.above(header)
    for keys, following in zip(above, [*above[1:], header], strict=False):
        if keys.find(["latitude", "lat"]) is None:
            continue
        if following is header or keys.find(["datatimezone"]) is not None:  # name, value, ...
            return Row(keys.line, keys.cells[::2]), Row(keys.line, keys.cells[1::2])
        return keys, following
    return Row(header.line, ()), Row(header.line, ())


def _kind(keys: Row, site: Row) -> str:
    if keys.find(["datatimezone"]) is not None:
        return "WIND Toolkit CSV"
    if label(site[0]) == "nsrdb":
        return "NSRDB PSM"
    return "SAM CSV" if keys.cells else "plain CSV"
