"""One module per family of formats. Each `parse` returns None for a file that is not its own."""

from collections.abc import Callable, Mapping

from common.inputs.sheet import Sheet
from weather.formats import (
    epw,
    era5,
    meteostat,
    midc,
    nasa_power,
    ninja,
    nsrdb,
    open_meteo,
    plain,
    pvgis,
    srw,
    tmy2,
    tmy3,
)
from weather.formats.parsed import Parsed

# The parsers are tried in order, from the most distinctive format to the least.
PARSERS: tuple[Callable[[Sheet], Parsed | None], ...] = (
    epw.parse,
    tmy3.parse,
    tmy2.parse,
    srw.parse,
    open_meteo.parse,
    nasa_power.parse,
    ninja.parse,
    pvgis.parse,
    nsrdb.parse,
    midc.parse,
    era5.parse,
    meteostat.parse,
    plain.parse,
)
# These parsers take the series as a table, and the values around it.
JSON_PARSERS: tuple[Callable[[Sheet, Mapping[str, str]], Parsed | None], ...] = (
    pvgis.parse_json,
    open_meteo.parse_json,
    lambda sheet, _: plain.parse(sheet),
)
