"""A point series of ERA5: UTC, joules of the hour before, and the wind's two parts."""

from dataclasses import replace

import numpy as np

from common.inputs.clock import TIME
from common.inputs.sheet import Sheet
from weather.formats.parsed import Parsed
from weather.formats.table import Conventions, read_table
from weather.timeline import Stamped

_ROUNDING_J = 200  # ERA5's packing may move a value by this much.
_SUMS_NOTE = "Its ssrd is summed over each day, as ERA5-Land's is. Each hour takes the rise."


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(TIME, ["ssrd", "u10", "u100"])
    if header is None:
        return None
    parts, height_m = None, 10
    for height in (100, 10):
        east, north = header.find([f"u{height}"]), header.find([f"v{height}"])
        if east is not None and north is not None:
            parts, height_m = (east, north), height
    conventions = Conventions(
        "ERA5", Stamped.END, 0.0, ghi_factor=1 / 3600, wind_height_m=height_m, wind_parts=parts
    )
    return _without_sums(read_table(sheet, header, conventions))


def _without_sums(parsed: Parsed) -> Parsed:
    """Turn daily running sums of sun into hourly values.

    ERA5-Land has the same headings as ERA5, but adds up the sun from 00:00 UTC to the next.
    """
    timeline = parsed.timeline
    if parsed.ghi is None or timeline.step_minutes != 60:
        return parsed
    column = parsed.ghi.column
    slots = timeline.slots
    rows = np.arange(len(slots)) if timeline.rows is None else timeline.rows
    sums = column.numbers()[rows]
    days, hours = np.divmod(
        timeline.start_minute // 60 + slots - round(timeline.utc_offset or 0), 24
    )
    rises = np.diff(sums, prepend=np.nan)
    same_day = np.diff(days, prepend=-1) == 0
    # An hourly series falls in the evening, so only a morning could look the same.
    rests = same_day & (sums > 50 * _ROUNDING_J) & (np.abs(rises) <= _ROUNDING_J)
    whole_day = np.ptp(slots) >= 24 and (sums > 50 * _ROUNDING_J).any()
    if (rises[same_day] < -_ROUNDING_J).any() or not (whole_day or rests.sum() > 1):
        return parsed
    follows = np.diff(slots, prepend=-2) == 1
    joules = np.full(len(column.cells), np.nan)
    joules[rows] = np.where(hours == 0, sums, np.where(follows, rises.clip(min=0), np.nan))
    note = _SUMS_NOTE
    # If the file starts within a day, nothing says how much of the first sum is that hour's.
    if hours[0]:
        note += " Its first row has none, and is left out."
        later = timeline.start_minute + 60 * int(slots[1])
        timeline = replace(timeline, slots=slots[1:] - slots[1], start_minute=later, rows=rows[1:])
    hourly = replace(column, cells=list(map(repr, joules.tolist())), decimal=".")
    ghi = replace(parsed.ghi, column=hourly)
    return replace(parsed, timeline=timeline, ghi=ghi, notes=(*parsed.notes, note))
