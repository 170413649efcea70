"""Weather or measured output that arrives in the middle of a run."""

from collections.abc import Sequence
from pathlib import Path

from common.errors import InputError, count, excerpt, some
from common.inputs.text import Text, decode, read_bytes
from common.notes import Notes
from controller.inputs.climate import require_position
from controller.inputs.measured import fed_stations
from controller.scenario.faults import parse_fault
from controller.scenario.model import Scenario
from controller.world.climate import Climate, UploadedWeather
from controller.world.network import Network
from weather.output.providers import Table
from weather.output.reader import find_output, has_irradiance, output_headings, read_output
from weather.reader import parse_trace
from weather.stations import ALL_YEAR, Station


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


def read_feeds(
    scenario: Scenario, network: Network, climate: Climate
) -> tuple[dict[int, list[UploadedWeather]], list[str]]:
    """By the event's number, with notes. It checks the names in every event."""
    neighbours = {
        name: network.named(network.graph.around(n)) for n, name in enumerate(network.names)
    }
    feeds, notes, at_the_start = {}, [], climate
    for number, event in enumerate(scenario.events):
        try:
            if event.fault:
                parse_fault(event.fault).check(neighbours)
            for name in event.routers:
                network.find(name)
        except InputError as error:
            raise InputError(
                f"the event of hour {event.hour}", f"{error.source} {error.problem}"
            ) from None
        if event.feed:
            path = Path(event.feed)
            feeds[number] = uploads = read_feed(
                scenario, at_the_start, path.name, read_bytes(path), event.routers, event.utc_offset
            )
            # Earlier feeds stay, and may keep a router from taking this one.
            climate = climate.with_stations([uploaded.station for uploaded in uploads])
            # An event after the run's end has a note of its own.
            hours = scenario.hours_of_year(event.hour) or ALL_YEAR
            said: list[str] = []
            for uploaded in uploads:
                said += [*uploaded.notes, *climate.idle_notes(uploaded.station, hours)]
            notes += [f"{path.name}: {note}" for note in dict.fromkeys(said)]
    if late := sum(event.hour >= scenario.weather.hours for event in scenario.events):
        notes.append(f"A run of weather.hours ends before {count(late, 'event')}.")
    return feeds, notes
