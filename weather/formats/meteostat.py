"""Meteostat's hourly observations, which have wind in km/h and UTC, and say neither."""

import re

from common.inputs.sheet import Row, Sheet
from weather.formats.parsed import Parsed
from weather.formats.table import Conventions, read_table
from weather.quantities import GHI

# Meteostat's older bulk files have no headings.
_BULK = "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["wspd"], ["temp"], ["coco", "wpgt", "wspdsource"])
    bulk = Row(0, tuple(_BULK.split()))
    if header is None and sheet.head and _is_bulk(sheet.head[0], len(bulk.cells)):
        header = bulk
    # Meteostat has no GHI, so a file with one is of another format.
    if header is None or GHI.find(header.cells) is not None:
        return None
    note = "Its columns are Meteostat's, so it is in km/h and UTC where it does not say otherwise."
    conventions = Conventions("Meteostat", utc_offset=0.0, wind_factor=1 / 3.6, notes=(note,))
    return read_table(sheet, header, conventions)


def _is_bulk(row: Row, width: int) -> bool:
    stamp = re.fullmatch(r"\d{4}-\d\d-\d\d \d\d?", f"{row[0]} {row[1]}")
    return bool(stamp) and len(row.cells) == width
