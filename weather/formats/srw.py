"""SAM's wind resource file: site, description, names, units and heights, then a year unstamped."""

from dataclasses import replace

import numpy as np

from common.errors import InputError
from common.inputs.headings import label
from common.inputs.sheet import Row, Sheet
from weather.formats.parsed import Parsed, place_in, utc_offset_in
from weather.readings import Readings
from weather.timeline import Timeline
from weather.year import HOURS_PER_YEAR

_NAMES = ["speed"], ["direction", "temperature", "pressure"]


def parse(sheet: Sheet) -> Parsed | None:
    if sheet.header(*_NAMES):
        # The sheet is read verbatim, since this format has its own row of units.
        sheet = Sheet(sheet.text, verbatim=True)
    if (names := sheet.header(*_NAMES)) is None:
        return None
    site = next((row for row in sheet.above(names) if row[5] and row[6]), None)
    below = sheet.below(names)
    if site is None or len(below) < 2:
        problem = "lacks an SRW file's site, unit or height row. Download it again."
        raise InputError(sheet.source, problem, names.line)
    units, heights = below[:2]
    height_m, speed = min(
        (sheet.number(heights, index, "height", 1, 1000), index)
        for index, name in enumerate(names.cells)
        if label(name) == "speed"
    )
    column = sheet.columns(Row(heights.line, names.cells), [speed])[speed]
    column = replace(column, name=f"speed ({units[speed]})", top=units.line)
    rows = len(column.cells)
    # Without stamps, only the number of rows tells the step, and a lost row shifts all the rest.
    stated = round(sheet.number(site, 9, "row count", 1, 1e6)) if site[9] else rows
    # SAM's own files of shorter steps, and of leap years, still say 8760.
    whole_year = stated == HOURS_PER_YEAR and (rows % stated == 0 or rows == stated + 24)
    if rows != stated and not whole_year:
        problem = (
            f"has {rows} rows where it promises {stated}. Download it again, or mend the count."
        )
        raise InputError(sheet.source, problem, site.line)
    per_hour, spare = divmod(rows, HOURS_PER_YEAR)
    if rows > HOURS_PER_YEAR + 24 and (spare or 60 % per_hour):
        problem = f"its {rows} rows do not divide a year into even steps. Download it again."
        raise InputError(sheet.source, problem)
    leap_days = (59,) if rows == HOURS_PER_YEAR + 24 else ()
    return Parsed(
        "SRW",
        Timeline(np.arange(rows), 60 // max(per_hour, 1), 0, leap_days),
        None,
        Readings(column),
        station="" if "?" in site[1] else site[1],
        place=None if "?" in site[5] + site[6] else place_in(sheet, site, 5, 6),
        # The ninth field is the time step, but SAM's own sample files have their zone in it.
        utc_offset=utc_offset_in(sheet, site, 8) if site[8].startswith("-") else None,
        wind_height_m=height_m,
    )
