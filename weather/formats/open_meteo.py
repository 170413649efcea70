"""Open-Meteo, as CSV or JSON: one offset for all rows, and radiation of the hour before."""

from collections.abc import Mapping

from common.errors import InputError
from common.inputs.sheet import Column, Row, Sheet
from weather.formats.parsed import Parsed, place_stated
from weather.formats.table import Conventions, find_header, read_table, reheaded
from weather.timeline import Stamped

_OFFSET = "utc_offset_seconds"


def parse(sheet: Sheet) -> Parsed | None:
    keys = sheet.header(["latitude"], ["utcoffsetseconds"])
    if keys is None or not (below := sheet.below(keys)):
        return None
    if keys.find(["locationid"]) is not None:
        problem = "holds several sites. Download a file for each, as sunward weather get does."
        raise InputError(sheet.source, problem, keys.line)
    stated = dict(zip(map(str.casefold, keys.cells), below[0].cells, strict=False))
    return _read(sheet, find_header(sheet), stated)


def parse_json(sheet: Sheet, facts: Mapping[str, str]) -> Parsed | None:
    if _OFFSET not in facts:
        return None
    header = sheet.head[0]
    units = {key.partition("_units.")[2]: facts[key] for key in facts}
    headings = {
        n: f"{heading} ({units.get(heading, '')})" for n, heading in enumerate(header.cells)
    }
    return _read(sheet, reheaded(header, headings), facts)


def _read(sheet: Sheet, header: Row | None, stated: Mapping[str, str]) -> Parsed:
    if header is None:
        problem = "has no hourly shortwave_radiation or wind_speed_10m. Download it with those."
        raise InputError(sheet.source, problem)
    seconds = Column(sheet.source, _OFFSET, (), [stated.get(_OFFSET, "")], None)
    zone = float(seconds.numbers_within(-12 * 3600, 14 * 3600)[0]) / 3600
    place = place_stated(sheet.source, stated.get("latitude"), stated.get("longitude"))
    conventions = Conventions("Open-Meteo", Stamped.END, zone, place, wind_factor=1 / 3.6)
    return read_table(sheet, header, conventions)
