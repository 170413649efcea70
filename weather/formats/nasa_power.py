"""NASA POWER's hourly CSV, whose opening lines give the position, the clock and each unit."""

import re

from common.errors import InputError
from common.inputs.sheet import Sheet
from weather.formats.parsed import Parsed, place_stated
from weather.formats.table import Conventions, read_table, reheaded

_PLACE = re.compile(r"latitude\s+(-?[\d.]+)\s+longitude\s+(-?[\d.]+)", re.IGNORECASE)


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["year"], ["mo", "doy"])
    opening = "\n".join(" ".join(row.cells) for row in sheet.above(header)) if header else ""
    if header is None or "nasa/power" not in opening.casefold():
        return None
    if header.find(["hr"]) is None:
        raise InputError(
            sheet.source, "has days, and not hours. Download hourly data.", header.line
        )
    units = {
        place: f"{name} ({found[1]})"
        for place, name in enumerate(header.cells)
        if name and (found := re.search(rf"(?im)^{re.escape(name)} .*\(([^()]*)\) *$", opening))
    }
    stated = _PLACE.search(opening)
    place = place_stated(sheet.source, *stated.groups()) if stated else None
    zone = None
    if re.search(r"(?i)in UTC", opening):
        zone = 0.0
    elif place and re.search(r"(?i)in LST", opening):
        # NASA POWER's local solar time is that of the nearest multiple of 15 degrees.
        zone = float(round(place.longitude / 15))
    conventions = Conventions("NASA POWER", utc_offset=zone, place=place)
    return read_table(sheet, reheaded(header, units), conventions)
