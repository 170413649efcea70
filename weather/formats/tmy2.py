"""NREL's TMY2: fixed-width, hour-ending rows in local standard time, with wind in tenths of m/s."""

import re

from common.errors import InputError
from common.inputs.clock import calendar_stamps
from common.inputs.sheet import Column, Sheet
from common.inputs.times import Times
from weather.formats.parsed import Parsed
from weather.places import Place
from weather.readings import Readings
from weather.timeline import Stamped, build_timeline

_STATION = re.compile(
    r"^ *\d{5} +(?P<name>\S.{0,40}?) +\w\w +(?P<zone>[-+]?\d\d?) +"
    r"(?P<ns>[NS]) *(?P<lat>\d\d?) +(?P<lat_min>\d\d?) +"
    r"(?P<ew>[EW]) *(?P<lon>\d{1,3}) +(?P<lon_min>\d\d?) +-?\d+\s*$",
    re.IGNORECASE | re.MULTILINE,
)
# Positions count from after the blank that begins each row, which editors tend to trim.
_FIELDS = {"month": (2, 4), "day": (4, 6), "hour": (6, 8), "GHI": (16, 20), "wind": (94, 97)}
_ROW_WIDTH = 141


def parse(sheet: Sheet) -> Parsed | None:
    content = sheet.text.content
    station = _STATION.search(content[:5000])
    if station is None:
        return None
    station_line = content.count("\n", 0, station.start()) + 1
    numbered = list(enumerate(map(str.strip, content.split("\n")), start=1))[station_line:]
    rows = {line: row for line, row in numbered if row}
    if not rows:
        raise InputError(sheet.source, "has no rows. Download it again.", station_line)
    for line, row in rows.items():
        if len(row) != _ROW_WIDTH:
            problem = (
                f"has {len(row)} characters where a TMY2 row has {_ROW_WIDTH}, "
                "so it is cut off or shifted. Download the file again."
            )
            raise InputError(sheet.source, problem, line)
    lines = list(rows)
    columns = {
        name: Column(sheet.source, name, lines, [row[a:b].strip() for row in rows.values()], ".")
        for name, (a, b) in _FIELDS.items()
    }
    minutes = columns["hour"].numbers_within(1, 24, whole=True) * 60
    stamps = calendar_stamps(columns["month"], columns["day"], minutes)
    place = Place(
        _degrees(*station.group("ns", "lat", "lat_min")),
        _degrees(*station.group("ew", "lon", "lon_min")),
    )
    if not place.on_earth or not -12 <= int(station["zone"]) <= 14:
        problem = "the station's position or time zone is out of range. Correct it."
        raise InputError(sheet.source, problem, station_line)
    return Parsed(
        "TMY2",
        build_timeline(sheet.source, lines, Times.exact(stamps), Stamped.END),
        Readings(columns["GHI"]),
        Readings(columns["wind"], factor=0.1),
        station=station["name"],
        place=place,
        utc_offset=float(station["zone"]),
    )


def _degrees(hemisphere: str, degrees: str, minutes: str) -> float:
    return (int(degrees) + int(minutes) / 60) * (-1 if hemisphere.upper() in "SW" else 1)
