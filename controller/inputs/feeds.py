"""Weather or measured output that arrives in the middle of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

from common.errors import InputError, excerpt, some
from common.inputs.text import Text, decode
from common.notes import Notes
from controller.inputs.measured import fed_stations
from controller.scenario.model import Scenario
from controller.world.climate import Climate, require_position
from weather.output.providers import Table
from weather.output.reader import find_output, has_irradiance, output_headings, read_output
from weather.reader import parse_trace
from weather.stations import Station


@dataclass(frozen=True)
class UploadedWeather:
    file: str
    station: Station
    notes: tuple[str, ...]


def read_feed(
    scenario: Scenario,
    climate: Climate,
    file: str,
    data: bytes,
    routers: Sequence[str],
    utc_offset: float | None,
) -> list[UploadedWeather]:
    """One for each place in the file. A file that holds both is taken as weather."""
    text = decode(file, data)
    table = _output_in(text, climate)
    try:
        trace = parse_trace(text, utc_offset, scenario.weather.max_gap_hours)
    except InputError:
        if table is None or has_irradiance(table):
            raise
        return _fed_output(scenario, climate, file, table, routers, utc_offset)
    require_position(
        file, trace, routers, "Name the routers that it is for, with --router or routers."
    )
    year = trace.on_clock(scenario.weather.utc_offset)
    station = Station(trace.name, trace.place, year, frozenset(routers), fed=True, file=file)
    if not station.sun_hours + station.wind_hours:
        raise InputError(file, "covers less than half of any replayed hour. Add more rows.")
    notes = trace.notes
    if table:
        unused = some([excerpt(heading) for heading in output_headings(table)])
        notes += (f"Is read as weather, so {unused} is left out. To feed that, keep only output.",)
    if not routers and any(sources.router is not None for sources in climate.sources):
        notes += ("A site with measured output takes weather only if it is named, with --router.",)
    return [UploadedWeather(file, station, notes)]


def _output_in(text: Text, climate: Climate) -> Table | None:
    table = find_output(text, climate.plants.knows)
    return table if table and output_headings(table) else None


def _fed_output(
    scenario: Scenario,
    climate: Climate,
    file: str,
    table: Table,
    routers: Sequence[str],
    utc_offset: float | None,
) -> list[UploadedWeather]:
    outputs, said = read_output(table, scenario.weather.utc_offset, utc_offset)
    stations = fed_stations(outputs, climate.plants, climate.peaks_w, routers, notes := Notes())
    if not stations:
        raise InputError(file, f"changes nothing. {' '.join(notes.texts)} Name its routers.")
    # The file's notes are told once.
    told = (*said, *notes.texts)
    return [UploadedWeather(file, station, told * (not n)) for n, station in enumerate(stations)]
