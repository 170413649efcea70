"""EnergyPlus weather: eight header rows, then 35 unnamed fields in local standard time."""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from common.inputs.sheet import Row, Sheet, label
from weather.formats.parsed import Parsed, calendar_stamps, place_in, utc_offset_in
from weather.readings import Readings
from weather.timeline import Stamped, build_timeline

_MONTH, _DAY, _HOUR, _MINUTE, _GHI, _WIND = 1, 2, 3, 4, 13, 21
_NAMES = {
    _MONTH: "month",
    _DAY: "day",
    _HOUR: "hour",
    _MINUTE: "minute",
    _GHI: "GHI",
    _WIND: "wind",
}
_FIELDS = 35


def parse(sheet: Sheet) -> Parsed | None:
    rows = {label(row[0]): row for row in reversed(sheet.head)}
    location, periods = rows.get("location"), rows.get("dataperiods")
    if location is None or not (periods or "designconditions" in rows):
        return None
    if periods is None:
        problem = "is an EPW file that ends before its DATA PERIODS row. Download it again."
        raise InputError(sheet.source, problem, sheet.head[-1].line)
    header = Row(periods.line, tuple(_NAMES.get(index, "") for index in range(_FIELDS)))
    columns = sheet.columns(header, _NAMES)
    hours = columns[_HOUR].numbers_within(1, 24, whole=True)
    minutes = columns[_MINUTE].numbers_within(0, 60)
    # Hourly files write minute 0 or 60 and mean the hour's end either way.
    ends = np.where(minutes == 0, 60, minutes) if np.ptp(minutes % 60) else 60
    stamps = calendar_stamps(columns[_MONTH], columns[_DAY], (hours - 1) * 60 + ends)
    parsed = Parsed(
        "EPW",
        build_timeline(sheet.source, columns[_HOUR].lines, stamps, Stamped.END),
        Readings(columns[_GHI]),
        Readings(columns[_WIND]),
        station=location[1],
        place=place_in(sheet, location, 6, 7),
        utc_offset=utc_offset_in(sheet, location, 8),
    )
    if periods[6].replace(" ", "").startswith("12/31") and stamps.months[-1] != 12:
        return replace(parsed, notes=("Its header promises rows to 31 December. Is it cut off?",))
    return parsed
