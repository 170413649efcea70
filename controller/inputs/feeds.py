"""Reads feeds: files of weather or measured output that arrive in the middle of a run."""

from collections.abc import Sequence
from pathlib import Path

from common.errors import InputError, count, excerpt, some
from common.inputs.layout import UnknownHeadingsError
from common.inputs.resolution import coarser_notes
from common.inputs.text import Text, decode, read_bytes
from common.notes import Notes
from controller.inputs.climate import require_position
from controller.inputs.measured import fed_stations
from controller.scenario.faults import parse_fault
from controller.scenario.model import Scenario
from controller.world.climate import Climate, UploadedWeather
from controller.world.network import Network
from weather.extent import known_by_hour, lacking_rows, minutes_from
from weather.output.providers import Table
from weather.output.reader import (
    find_output,
    is_meant_as_weather,
    output_headings,
    output_reader,
    read_output,
)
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
    """One station for each place in a file. A file with both weather and output is weather."""
    text = decode(file, data)
    table = _output_in(text, scenario, climate)
    if scenario.supply.as_measured:
        if table is None:
            problem = "has no output, and with supply.as_measured no site follows the weather."
            raise InputError(
                file,
                f"{problem} Feed a column solar_kw, wind_kw or output_kw, or one that "
                "supply.columns names.",
            )
        return _fed_output(scenario, climate, file, table, routers, utc_offset)
    try:
        trace = parse_trace(text, utc_offset, scenario.weather.max_gap_hours)
    except InputError:
        if table is None or is_meant_as_weather(table):
            raise
        return _fed_output(scenario, climate, file, table, routers, utc_offset)
    require_position(
        file, trace, routers, "Name the routers that it is for, with --router or routers."
    )
    steps = scenario.steps_per_hour
    year = trace.on_clock(scenario.weather.utc_offset, steps)
    station = Station(trace.name, trace.place, year, frozenset(routers), fed=True, file=file)
    if not station.sun_hours + station.wind_hours:
        unit = "hour" if steps == 1 else "step"
        raise InputError(file, f"covers less than half of any replayed {unit}. Add more rows.")
    notes = Notes([*trace.notes, *coarser_notes([60 * trace.step_minutes], steps)])
    known = known_by_hour(year.ghi_w_m2) | known_by_hour(year.wind_m_s)
    if lacking_rows(known).any():
        notes.add(f"Covers {minutes_from(known)}. In the others, the weather stays as it was.")
    if table:
        unused = some([excerpt(heading) for heading in output_headings(table)])
        notes.add(f"Is read as weather, so {unused} is left out. To feed that, keep only output.")
    if not routers and any(sources.router is not None for sources in climate.sources):
        notes.add("A site with measured output takes weather only if it is named, with --router.")
    return [UploadedWeather(file, station, tuple(notes))]


def _output_in(text: Text, scenario: Scenario, climate: Climate) -> Table | None:
    supply = scenario.supply
    try:
        table = find_output(
            text, output_reader(climate.plants.knows, supply.columns, supply.as_measured)
        )
    except UnknownHeadingsError:
        return None
    return table if output_headings(table) else None


def _fed_output(
    scenario: Scenario,
    climate: Climate,
    file: str,
    table: Table,
    routers: Sequence[str],
    utc_offset: float | None,
) -> list[UploadedWeather]:
    notes = Notes()
    outputs = read_output(
        table, scenario.weather.utc_offset, utc_offset, scenario.steps_per_hour, notes
    )
    placing = Notes()
    with placing.merging():
        stations = fed_stations(
            outputs, climate.plants, climate.peaks_w, routers, scenario, placing
        )
    if not stations:
        raise InputError(file, f"changes nothing. {' '.join(placing.texts)} Name its routers.")
    notes.extend(placing.texts)
    # Only the first station carries the file's notes, so that each is shown once.
    first, *others = stations
    return [
        UploadedWeather(file, first, tuple(notes)),
        *(UploadedWeather(file, station, ()) for station in others),
    ]


def read_feeds(
    scenario: Scenario, network: Network, climate: Climate, notes: Notes
) -> dict[int, list[UploadedWeather]]:
    """The feeds of a scenario's events, by event number. The names in every event are checked."""
    neighbours = {
        name: network.named(network.graph.around(n)) for n, name in enumerate(network.names)
    }
    feeds = {}
    fed_so_far = climate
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
                scenario, climate, path.name, read_bytes(path), event.routers, event.utc_offset
            )
            # Earlier feeds stay, and may keep a router from taking this one.
            fed_so_far = fed_so_far.with_stations([uploaded.station for uploaded in uploads])
            # An event after the run's end has a note of its own.
            hours = scenario.hours_of_year(event.hour) or ALL_YEAR
            file_notes = notes.about(path.name)
            with notes.merging():
                for uploaded in uploads:
                    file_notes.extend(uploaded.notes)
                    file_notes.extend(fed_so_far.idle_notes(uploaded.station, hours))
    if late := sum(event.hour >= scenario.weather.hours for event in scenario.events):
        notes.add(f"A run of weather.hours ends before {count(late, 'event')}.")
    return feeds
