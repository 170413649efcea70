"""renewables.ninja: rows in UTC, below comments that hold the request as JSON."""

import re

from common.errors import InputError
from common.inputs.sheet import Column, Sheet
from weather.formats.parsed import Parsed, place_stated
from weather.formats.table import Conventions, find_header, read_table
from weather.heights import STANDARD_HEIGHT_M

# A spreadsheet splits the JSON into cells and doubles its quotes.
_STATED = re.compile(r'\b(lat|lon|height)"*:[ "]*(-?\d+(?:\.\d+)?)', re.IGNORECASE)


def stated_request(sheet: Sheet) -> dict[str, str]:
    return {key.casefold(): value for key, value in _STATED.findall(sheet.text.content[:5000])}


def parse(sheet: Sheet) -> Parsed | None:
    if not any("renewables.ninja" in row[0].casefold() for row in sheet.head[:3]):
        return None
    header = find_header(sheet)
    if header is None:
        raise InputError(
            sheet.source,
            "has a plant's output, and no GHI or wind speed. Download its weather, or its wind "
            "with the raw data. Output goes in supply.file.",
        )
    stated = stated_request(sheet)
    height = Column(sheet.source, "height", (), [stated.get("height", f"{STANDARD_HEIGHT_M}")], ".")
    conventions = Conventions(
        "renewables.ninja",
        utc_offset=0.0 if header.find(["time"]) is not None else None,
        place=place_stated(sheet.source, stated.get("lat"), stated.get("lon")),
        wind_height_m=float(height.numbers_within(1, 1000)[0]),
    )
    return read_table(sheet, header, conventions)
