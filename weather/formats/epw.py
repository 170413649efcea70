"""EnergyPlus weather: eight header rows, then 35 unnamed fields in local standard time."""

import numpy as np

from common.arrays import Floats
from common.errors import InputError
from common.inputs.clock import calendar_stamps
from common.inputs.headings import label
from common.inputs.sheet import Row, Sheet
from common.inputs.times import Times
from common.notes import Notes
from weather.formats.parsed import Parsed, place_in, utc_offset_in
from weather.formats.pvgis import stated_offset, with_offset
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
    minutes, stamped = _within_hour(hours, columns[_MINUTE].numbers_within(0, 60))
    stamps = calendar_stamps(columns[_MONTH], columns[_DAY], (hours - 1) * 60 + minutes)
    zone = utc_offset_in(sheet, location, 8)
    notes = Notes()
    if periods[6].replace(" ", "").startswith("12/31") and stamps.months[-1] != 12:
        notes.add("Its header promises rows to 31 December. Is it cut off?")
    from_pvgis = _is_from_pvgis(location, sheet.above(periods))
    if from_pvgis and zone:
        notes.add(f"PVGIS writes its rows in UTC, so its header's UTC{zone:+g} is not used.")
    timeline = build_timeline(sheet.source, columns[_HOUR].lines, Times.exact(stamps), stamped)
    return Parsed(
        "PVGIS EPW" if from_pvgis else "EPW",
        with_offset(timeline, stated_offset(sheet, periods)),
        Readings(columns[_GHI]),
        Readings(columns[_WIND]),
        station="" if location[1] == "unknown" else location[1],
        place=place_in(sheet, location, 6, 7),
        utc_offset=0.0 if from_pvgis else zone,
        notes=tuple(notes),
    )


def _within_hour(hours: Floats, minutes: Floats) -> tuple[Floats, Stamped]:
    """Each row's minutes past its hour's start, and where in its step that stamp lies."""
    # Hourly files write minute 0 or 60, and mean the hour's end either way.
    if not np.ptp(minutes % 60):
        return np.full(len(hours), 60.0), Stamped.END
    # SAM's files begin each hour at minute 0.
    if ((minutes[:-1] == 0) & (np.diff(hours) == 0)).any():
        return minutes, Stamped.START
    return np.where(minutes == 0, 60, minutes), Stamped.END


def _is_from_pvgis(location: Row, opening: list[Row]) -> bool:
    unnamed = label(location[1]) == "unknown" and label(location[4]) == "ecmwfera"
    return unnamed or any(label(row[1]).startswith("irradiancetimeoffset") for row in opening)
