"""CSV with a site above Month, Day and Hour columns: NSRDB PSM, SAM and the WIND Toolkit.

They differ in how the rows above the headings describe the site, and in what a stamp means.
"""

from common.errors import InputError
from common.inputs.degrees import EAST, NORTH
from common.inputs.headings import label
from common.inputs.sheet import Row, Sheet
from weather.formats.parsed import Parsed, place_of, utc_offset_in
from weather.formats.table import Conventions, read_table
from weather.heights import STANDARD_HEIGHT_M
from weather.places import Place
from weather.quantities import GHI
from weather.timeline import Stamped

# Wind is at 2 m since PSM v3, which the files do not say.
# See https://github.com/pvlib/pvlib-python/issues/1814
_NSRDB_WIND_HEIGHT_M = 2.0
_TOOLKIT_ZONES = ("datatimezone", "sitetimezone")


def parse(sheet: Sheet) -> Parsed | None:
    header = sheet.header(["month"], ["day"], ["hour"])
    if header is None:
        return None
    if header.find(["beamirradiance"]) is not None and GHI.find(header.cells) is None:
        problem = "is PVWatts output, which has no GHI. Give the weather file that it was run on."
        raise InputError(sheet.source, problem, header.line)
    if (rows := _site_rows(sheet, header)) is None:
        return None
    keys, site = rows
    kind = "NSRDB PSM" if label(site[0]) == "nsrdb" else "SAM CSV"
    if keys.find(_TOOLKIT_ZONES) is not None:
        kind = "WIND Toolkit CSV"
    # NREL's models give values at an instant; SAM's rows cover the time from their stamp on.
    instants = kind != "SAM CSV" and header.find(["minute"]) is not None
    zone, city = keys.find(["datatimezone", "timezone", "tz", "sitetimezone"]), keys.find(["city"])
    conventions = Conventions(
        kind,
        Stamped.MIDDLE if instants else Stamped.START,
        utc_offset=None if zone is None else utc_offset_in(sheet, site, zone),
        place=_place(sheet, keys, site),
        station="" if city is None else site[city].strip("-"),
        wind_height_m=_NSRDB_WIND_HEIGHT_M if kind == "NSRDB PSM" else STANDARD_HEIGHT_M,
    )
    return read_table(sheet, header, conventions)


def _site_rows(sheet: Sheet, header: Row) -> tuple[Row, Row] | None:
    """The site's field names and their values."""
    above = sheet.above(header)
    for keys, following in zip(above, [*above[1:], header], strict=False):
        if NORTH.find(keys.cells) is None:
            continue
        # Names and values may alternate in one row.
        if following is header or keys.find(_TOOLKIT_ZONES) is not None:
            return Row(keys.line, keys.cells[::2]), Row(keys.line, keys.cells[1::2])
        return keys, following
    return None


def _place(sheet: Sheet, keys: Row, site: Row) -> Place:
    north, east = NORTH.find(keys.cells), EAST.find(keys.cells)
    if north is None or east is None:
        raise InputError(sheet.source, "has a latitude but no longitude. Add it.", keys.line)
    return place_of(sheet.cell(site, north, keys[north]), sheet.cell(site, east, keys[east]))
