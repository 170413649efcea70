"""Builds a scenario's climate from its weather files, its measured output and its ratings."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError
from common.files import Stamp, stamp_of
from common.inputs.text import files_in
from common.notes import Notes
from controller.inputs.measured import read_supply
from controller.inputs.sizing import equip, measured_peaks, require_weather
from controller.inputs.topology.map import Map
from controller.inputs.topology.repair import no_coordinates
from controller.scenario.model import Scenario
from controller.scenario.sections import BUNDLED_WEATHER, WeatherFile, WeatherSection
from controller.world.climate import Climate, sources_by_router
from controller.world.network import Network
from controller.world.plants import Plants
from weather.bundled import bundled_traces
from weather.places import Place
from weather.reader import read_trace
from weather.stations import Station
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
        on_globe=any(node.place for node in found.nodes.values()),
    )


def build_climate(
    scenario: Scenario, found: Map, network: Network, places: tuple[Place, ...], plants: Plants
) -> tuple[Climate, list[str]]:
    """The scenario's weather and measured output, with the equipment for it, and notes."""
    supply, notes, names = scenario.supply, Notes(), network.names
    measured = read_supply(scenario, plants, notes)
    peaks_w, is_measured = measured_peaks(plants, places, measured)
    stated = plants.rated | is_measured.any(axis=0)
    sized = ~stated & plants.sizes_by_capacity(supply)
    by_rating = (peaks_w > 0) & ~is_measured
    files: dict[Station, str] = {}
    if needs_weather := bool(sized.any() or by_rating.any()):
        if not plants.on_globe:
            lacking = network.named(np.flatnonzero(sized | by_rating.any(axis=0)))
            raise no_coordinates(found, lacking, "Output that is in supply.file needs none.")
        for file in scenario.weather.files:
            for station, source, said in _stations_in(file, scenario.weather, network):
                files[station] = source
                notes.add(source, said)
    calm = Station("none", None, Year(*np.zeros((2, HOURS_PER_YEAR))))
    stations = (*(files or [calm]), *measured)
    sources = sources_by_router(names, places, stations)
    require_weather(supply, names, sources, sized, by_rating)
    equipment, shares = zip(*equip(supply, sources, plants, peaks_w, sized), strict=True)
    climate = Climate(names, places, stations, sources, equipment, shares, plants)
    hours = scenario.hours_of_year()
    for station, source in files.items():
        if source != BUNDLED_WEATHER:
            notes.add(source, climate.idle_notes(station, hours))
    for station in measured:
        if not any(station in chosen for chosen in sources):
            notes.add(
                station.file, [f"No router takes {station.name}, as each has a closer match."]
            )
    far = climate.far_station_notes(hours)
    if not needs_weather:
        return climate, [*notes.told(), *_unread(scenario, stated), *far]
    if (turbine := supply.turbine) not in BUNDLED_TURBINES:
        unused = ["No site has a share of wind, so it changes nothing."] * (not any(shares))
        notes.add(turbine, [*equipment[0].turbine.notes, *unused])
    return climate, [*notes.told(), *far]


def _unread(scenario: Scenario, stated: Bools) -> list[str]:
    by_choice = stated.any() or scenario.supply.paths
    reason = "As no site follows the weather" if by_choice else "With supply.capacity at 0"
    given = any(file.path != BUNDLED_WEATHER for file in scenario.weather.files)
    notes = [f"{reason}, weather.files is not read."] * given
    if scenario.supply.turbine not in BUNDLED_TURBINES:
        notes.append(f"{reason}, supply.turbine changes nothing.")
    return notes


def require_position(source: str, trace: Trace, routers: Sequence[str], fix: str) -> None:
    if trace.place is None and not routers:
        raise InputError(source, f"does not say where it was measured. {fix}")


def _stations_in(
    file: WeatherFile, settings: WeatherSection, network: Network
) -> Iterator[tuple[Station, str, Sequence[str]]]:
    for name in file.routers:
        network.find(name)
    routers, utc_offset = frozenset(file.routers), settings.utc_offset
    if file.path == BUNDLED_WEATHER:
        for trace in bundled_traces():
            yield _station(trace, utc_offset, routers, file.path), file.path, ()
        return
    for path in files_in(Path(file.path), "weather"):
        trace = _read_once(path, file.utc_offset, settings.max_gap_hours, stamp_of(path))
        fix = f'List it in weather.files as {{path = "{path.name}", routers = ["NAME"]}}.'
        require_position(str(path), trace, file.routers, fix)
        yield _station(trace, utc_offset, routers, path.name), str(path), trace.notes


# A sweep builds many worlds from the same files.
@lru_cache(maxsize=256)
def _read_once(path: Path, utc_offset: float | None, max_gap_hours: float, stamp: Stamp) -> Trace:
    return read_trace(path, utc_offset, max_gap_hours)


@lru_cache(maxsize=256)
def _station(trace: Trace, utc_offset: float, routers: frozenset[str], file: str) -> Station:
    year = trace.on_clock(utc_offset)
    return Station(trace.name, trace.place, year, routers, file=file, dated=trace.year)
