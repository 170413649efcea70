"""Builds a scenario's climate from its weather files, its measured output and its ratings."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, some
from common.files import Stamp, stamp_of
from common.inputs.resolution import coarser_notes
from common.inputs.text import files_in
from common.notes import Notes
from controller.inputs.measured import read_supply
from controller.inputs.sizing import equip, measured_peaks, require_weather
from controller.inputs.topology.map import Map
from controller.inputs.topology.repair import no_coordinates
from controller.scenario.model import Scenario
from controller.scenario.sections import BUNDLED_WEATHER, WeatherFile
from controller.world.climate import Climate, sources_by_router
from controller.world.network import Network
from controller.world.plants import Plants
from weather.bundled import bundled_traces
from weather.places import Place
from weather.reader import read_trace
from weather.stations import Hours, Station
from weather.trace import Trace
from weather.turbines import BUNDLED_TURBINES
from weather.year import HOURS_PER_YEAR, Year


def build_plants(
    found: Map, network: Network, zones: Sequence[str | None], full_draw_w: Floats
) -> Plants:
    given_w = np.array([network.equipped(key, np.nan, 1000) for key in ("solar_kw", "wind_kw")])
    return Plants(
        names=network.names,
        cities=tuple(node.site or name for name, node in found.nodes.items()),
        zones=zones,
        ratings_w=np.nan_to_num(given_w),
        rated=~np.isnan(given_w).all(axis=0),
        full_draw_w=full_draw_w,
        places=[node.place for node in found.nodes.values()],
    )


def build_climate(
    scenario: Scenario,
    found: Map,
    network: Network,
    places: tuple[Place, ...],
    plants: Plants,
    notes: Notes,
) -> Climate:
    """Read the scenario's measured output and weather, and equip each router."""
    supply = scenario.supply
    hours = scenario.hours_of_year()
    with notes.merging():
        measured = read_supply(scenario, plants, notes)
        peaks_w, is_measured = measured_peaks(plants, places, measured)
        stated = plants.rated | is_measured.any(axis=0)
        sized = ~stated & plants.sizes_by_capacity(supply)
        unmeasured = (peaks_w > 0) & ~is_measured
        by_rating = unmeasured & (not supply.as_measured)
        if supply.as_measured and supply.paths:
            _note_idle_ratings(plants, unmeasured, notes)
        if not network.has_map:
            sized &= plants.full_draw_w > 0
            needy = sized | by_rating.any(axis=0)
            lost = _without_weather(scenario, found, needy, plants.rated, notes)
            sized, by_rating = sized & ~lost, by_rating & ~lost
        needs_weather = sized | by_rating.any(axis=0)
        files: dict[Station, str] = {}
        if needs_weather.any():
            if network.has_map and not plants.on_globe:
                lacking = network.named(np.flatnonzero(needs_weather))
                raise no_coordinates(found, lacking, "Output that is in supply.file needs none.")
            for file in scenario.weather.files:
                files.update(_stations_in(file, scenario, network, notes))
        calm = Station("none", None, Year(*np.zeros((2, HOURS_PER_YEAR))))
        stations = (*(files or [calm]), *measured)
        sources = sources_by_router(network.names, places, stations)
        require_weather(supply, network.names, sources, sized, by_rating)
        equipment, shares = zip(*equip(supply, sources, plants, peaks_w, sized), strict=True)
        climate = Climate(network.names, places, stations, sources, equipment, shares, plants)
        _note_unused_stations(climate, files, measured, hours, notes)
        if needs_weather.any() and supply.turbine not in BUNDLED_TURBINES:
            turbine_notes = notes.about(supply.turbine)
            turbine_notes.extend(equipment[0].turbine.notes)
            if not any(shares):
                turbine_notes.add("No site has a share of wind, so it changes nothing.")
    if not needs_weather.any():
        _note_unread_files(scenario, stated, notes)
    notes.extend(climate.far_station_notes(hours))
    return climate


def _without_weather(
    scenario: Scenario, found: Map, needy: Bools, rated: Bools, notes: Notes
) -> Bools:
    """Mark the `needy` sites that have neither coordinates nor a weather file that names them.

    With no map they can run, as their supply may come from meters. Where nothing says so, and a
    supply was asked for, they are refused.
    """
    named = {name for file in scenario.weather.files for name in file.routers}
    names = np.array(list(found.nodes))
    lost = needy & [not (node.place or node.name in named) for node in found.nodes.values()]
    if not lost.any() or scenario.readings.supply_w:
        return lost
    fix = "Give each a latitude and a longitude, or its output in supply.file."
    if (asked := lost & (rated | scenario.supply.size_unrated)).any():
        problem = f"has no coordinates for {some(names[asked].tolist())}, to find their weather by."
        raise InputError(found.source, f"{problem} {fix}")
    notes.add(
        f"With no coordinates, there is no sun or wind at {some(names[lost].tolist())}. {fix}"
    )
    return lost


def _note_idle_ratings(plants: Plants, unmeasured: Bools, notes: Notes) -> None:
    """Note the rated sun and wind that no file has, and that the weather may not stand in for."""
    for kind, lacking in zip(("sun", "wind"), unmeasured, strict=True):
        if sites := plants.cities_of(np.flatnonzero(lacking).tolist()):
            notes.about("supply.file").add(
                f"Has no {kind} for {some(sites)}. With supply.as_measured, that output is 0."
            )


def _note_unused_stations(
    climate: Climate,
    files: Mapping[Station, str],
    measured: Sequence[Station],
    hours_of_year: Hours,
    notes: Notes,
) -> None:
    for station, source in files.items():
        if source != BUNDLED_WEATHER:
            notes.about(source).extend(climate.idle_notes(station, hours_of_year))
    for station in measured:
        if not any(station in chosen for chosen in climate.sources):
            note = f"No router takes {station.name}, as each has a closer match."
            notes.about(station.file).add(note)


def _note_unread_files(scenario: Scenario, stated: Bools, notes: Notes) -> None:
    """Note the files of weather and turbine that a run with no need of weather names in vain."""
    by_choice = stated.any() or scenario.supply.paths or scenario.supply.as_measured
    reason = "As no site follows the weather" if by_choice else "With supply.capacity at 0"
    if any(file.path != BUNDLED_WEATHER for file in scenario.weather.files):
        notes.add(f"{reason}, weather.files is not read.")
    if scenario.supply.turbine not in BUNDLED_TURBINES:
        notes.add(f"{reason}, supply.turbine changes nothing.")


def require_position(source: str, trace: Trace, routers: Sequence[str], fix: str) -> None:
    if trace.place is None and not routers:
        raise InputError(source, f"does not say where it was measured. {fix}")


def _stations_in(
    file: WeatherFile, scenario: Scenario, network: Network, notes: Notes
) -> Iterator[tuple[Station, str]]:
    """The stations of one entry of `weather.files`, each with the path that it was read from."""
    for name in file.routers:
        network.find(name)  # `find` raises for a name that is not on the map.
    routers = frozenset(file.routers)
    settings, steps = scenario.weather, scenario.steps_per_hour
    if file.path == BUNDLED_WEATHER:
        steps_s = (60 * trace.step_minutes for trace in bundled_traces())
        notes.about("bundled weather").extend(coarser_notes(steps_s, steps))
        for trace in bundled_traces():
            yield _station(trace, settings.utc_offset, steps, routers, file.path), file.path
        return
    for path in files_in(Path(file.path), "weather"):
        trace = _read_once(path, file.utc_offset, settings.max_gap_hours, stamp_of(path))
        fix = f'List it in weather.files as {{path = "{path.name}", routers = ["NAME"]}}.'
        require_position(str(path), trace, file.routers, fix)
        notes.about(str(path)).extend(trace.notes)
        notes.about(str(path)).extend(coarser_notes([60 * trace.step_minutes], steps))
        yield _station(trace, settings.utc_offset, steps, routers, path.name), str(path)


# A sweep builds many worlds from the same files.
@lru_cache(maxsize=256)
def _read_once(path: Path, utc_offset: float | None, max_gap_hours: float, stamp: Stamp) -> Trace:
    return read_trace(path, utc_offset, max_gap_hours)


@lru_cache(maxsize=256)
def _station(
    trace: Trace, utc_offset: float, steps_per_hour: int, routers: frozenset[str], file: str
) -> Station:
    year = trace.on_clock(utc_offset, steps_per_hour)
    return Station(trace.name, trace.place, year, routers, file=file, dated=trace.year)
