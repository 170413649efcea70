"""NREL's MIDC stations, whose column of times is named for their standard zone."""

import re
from dataclasses import replace

import numpy as np

from common.errors import count, excerpt
from common.inputs.clock import Clock
from common.inputs.headings import folded, label, read_heading
from common.inputs.sheet import Column, Sheet
from common.inputs.times import read_times
from common.notes import Notes
from weather.formats.parsed import Parsed
from weather.heights import STANDARD_HEIGHT_M
from weather.quantities import WIND
from weather.readings import Readings
from weather.timeline import Stamped, build_timeline

_ZONES = {"est": -5, "cst": -6, "mst": -7, "pst": -8, "akst": -9, "hst": -10}
# The GHI column is named for its instrument. Other global columns are tilted, ultraviolet or a
# deviation.
_GHI = re.compile(r"global(horiz(ontal)?|psp|cmp?\d+|li200r?|spn1|tsp\d*)+\d?")


def parse(sheet: Sheet) -> Parsed | None:
    if (header := sheet.header(["date", "doy"])) is None:
        return None
    names = [folded(cell) for cell in header.cells]
    clock = next((n for n, name in enumerate(names) if name.removeprefix("hour") in _ZONES), None)
    date, year, day = map(header.find, (["date"], ["year"], ["doy"]))
    if clock is None or (date is None and year is None):
        return None
    # Hourly files have means up to each stamp, and say so of every instrument.
    hourly = names[clock].startswith("hour")
    cells = [re.sub(r"(?i)^avg\s+", "", cell) if hourly else cell for cell in header.cells]
    steady = [n for n, cell in enumerate(cells) if not re.search("(?i)st ?dev", cell)]
    suns = [n for n in steady if _GHI.fullmatch(label(cells[n]))]
    winds = sorted(
        (read_heading(cells[n]).height_m or STANDARD_HEIGHT_M, n)
        for n in WIND.find_all(cells)
        if n in steady
    )
    height_m, wind = winds[0] if winds else (STANDARD_HEIGHT_M, None)
    notes = Notes()
    if len(suns) > 1:
        notes.add(f"Of its instruments, {excerpt(header[suns[0]])} gives the GHI.")
    # A logger that gained channels goes on writing under its old headings.
    if (unheaded := max(len(row.cells) for row in sheet.head) - len(cells)) > 0:
        notes.add(f"Left out {count(unheaded, 'column')} with no heading.")
    header = replace(header, cells=(*cells, *[""] * unheaded))
    columns = sheet.columns(header, [clock, date, year, day, wind, *suns[:1]])
    dates = _from_days(columns[year or 0], columns[day or 0]) if date is None else columns[date]
    of_day = replace(columns[clock] if hourly else _with_colons(columns[clock]), name="time")
    times = read_times(Clock({"date": 0, "time": 1}, ending=hourly), {0: dates, 1: of_day})
    return Parsed(
        "MIDC",
        build_timeline(sheet.source, dates.lines, times, Stamped.MIDDLE),
        Readings(columns[suns[0]]) if suns else None,
        None if wind is None else Readings(columns[wind]),
        utc_offset=float(_ZONES[names[clock].removeprefix("hour")]),
        wind_height_m=height_m,
        notes=tuple(notes),
    )


def _with_colons(times: Column) -> Column:
    """The times as hours and minutes. Raw files write 00:05 as 5."""
    spelled = [
        f"{digits[:-2] or 0}:{digits[-2:]:0>2}" if digits.isdigit() else digits
        for digits in times.cells
    ]
    return replace(times, cells=spelled)


def _from_days(years: Column, days: Column) -> Column:
    new_years = years.numbers_within(1900, 2200, whole=True).astype(np.int64) - 1970
    elapsed = days.numbers_within(1, 366, whole=True).astype(np.int64) - 1
    dates = new_years.astype("datetime64[Y]").astype("datetime64[D]") + elapsed
    return replace(days, cells=np.datetime_as_string(dates).tolist())
