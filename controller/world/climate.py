"""The supply at every router: which stations it follows, and what its equipment makes of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count, some
from common.files import Stamp, stamp_of
from common.inputs.text import files_in
from common.notes import Notes
from controller.inputs.measured import read_supply
from controller.inputs.sizing import equip, measured_peaks, require_weather, sizes_by_capacity
from controller.inputs.topology.map import Map
from controller.inputs.topology.repair import no_coordinates
from controller.scenario.model import Scenario
from controller.scenario.sections import BUNDLED_WEATHER, WeatherFile, WeatherSection
from controller.world.network import Network
from controller.world.plants import Plants
from weather.bundled import bundled_traces
from weather.forecasts import Method, ahead
from weather.places import Place
from weather.reader import read_trace
from weather.stations import ALL_YEAR, Hours, Sources, Station, choose_sources
from weather.supply import Equipment
from weather.trace import Trace
from weather.turbines import BUNDLED_TURBINES
from weather.year import HOURS_PER_YEAR, Year, moment_of

FAR_STATION_KM = 1000
# A rated site's figures are taken for its real ones.
FAR_FROM_RATED_KM = 250
NO_TAKER = (
    "No router takes it, as each has a nearer station, or one that names it. Name its routers."
)
NO_EQUIPMENT = "Its routers have no panels or turbines, so it changes nothing."


@dataclass(frozen=True, eq=False)
class Climate:
    """`sources` and `equipment` have one entry per router."""

    names: tuple[str, ...]
    places: tuple[Place, ...]
    stations: tuple[Station, ...]
    sources: tuple[Sources, ...]
    equipment: tuple[Equipment, ...]
    wind_shares: tuple[float, ...]
    plants: Plants

    def with_stations(self, added: Sequence[Station]) -> "Climate":
        """The same equipment under more weather."""
        stations = (*self.stations, *added)
        return replace(self, stations=stations, sources=_sources(self.names, self.places, stations))

    def supply_w(self, hour_of_year: int) -> Floats:
        rows, wind_w, solar_w = self._unit_outputs
        turbines, panels = self._counts
        watts: Floats = turbines * wind_w[hour_of_year, rows] + panels * solar_w[hour_of_year, rows]
        return watts

    def supply_ahead_w(self, method: Method, hour_of_year: int, hours: int) -> Floats:
        """By later hour and router, as each router's agent would forecast it."""
        rows, wind_w, solar_w = self._unit_outputs
        turbines, panels = self._counts
        wind, sun = (
            ahead(method, output_w, hour_of_year, hours)[:, rows] for output_w in (wind_w, solar_w)
        )
        watts: Floats = turbines * wind + panels * sun
        return watts

    @cached_property
    def mean_supply_w(self) -> Floats:
        """By router, over the year, or over as much of it as was measured."""
        (rows, wind_w, solar_w), (turbines, panels) = self._unit_outputs, self._counts
        wind, sun = turbines * wind_w.mean(axis=0)[rows], panels * solar_w.mean(axis=0)[rows]
        for router, sources in enumerate(self.sources):
            if sources.router is not None:
                sun[router] *= HOURS_PER_YEAR / _hours(sources.sun, 0)
                wind[router] *= HOURS_PER_YEAR / _hours(sources.wind, 1)
        return np.asarray(wind + sun)

    @cached_property
    def peaks_w(self) -> Floats:
        """What the panels and the turbines are rated at, each by router."""
        return np.array([equipment.peaks_w for equipment in self.equipment]).T

    def origins(
        self, router: int, hours_of_year: Hours = ALL_YEAR
    ) -> dict[str, tuple[str, float | None]]:
        """For `sun` and `wind`, if the router has that supply: from where, and from how many km.

        Where several stations share those hours, all are named, with the farthest one's distance.
        """
        origins, in_effect = {}, self.sources[router].in_effect(hours_of_year)
        kinds = zip(("sun", "wind"), in_effect, self.peaks_w[:, router], strict=True)
        for kind, stations, peak_w in kinds:
            if peak_w and stations:
                distances = (station.distance_km(self.places[router]) for station in stations)
                farthest = max((km for km in distances if km is not None), default=None)
                origins[kind] = " and ".join(map(_with_file, stations)), farthest
        return origins

    def station_of(self, router: int, hour_of_year: int) -> tuple[Station, float | None]:
        """The station that gives a router that hour's sun, or else its wind, and its km away."""
        sources = self.sources[router]
        sun, wind = sources.in_effect([hour_of_year])
        has_sun, has_wind = self.peaks_w[:, router] > 0
        stated = self.plants.rated[router] or sources.router is not None
        only_wind = stated and has_wind and not has_sun
        station = (wind if only_wind else sun or wind or self.stations)[0]
        return station, station.distance_km(self.places[router])

    def takers(self, station: Station, hours_of_year: Hours = ALL_YEAR) -> Bools:
        """For sun and wind, by router: whether it follows that station in any of those hours."""
        follows = {
            sources: [station in stations for stations in sources.in_effect(hours_of_year)]
            for sources in set(self.sources)
        }
        return np.array([follows[sources] for sources in self.sources]).T

    def changed_from(self, before: "Climate", hours_of_year: Hours = ALL_YEAR) -> list[str]:
        """The routers that follow other stations than they did, in those hours."""
        distinct = {*before.sources, *self.sources}
        in_effect = {sources: sources.in_effect(hours_of_year) for sources in distinct}
        pairs = zip(self.names, before.sources, self.sources, strict=True)
        return [name for name, old, new in pairs if in_effect[old] != in_effect[new]]

    def idle_notes(self, station: Station, hours_of_year: Hours = ALL_YEAR) -> list[str]:
        """Why a station changes nothing in those hours, if it does not."""
        if not any(station in sources for sources in set(self.sources)):
            return [NO_TAKER]
        if not station.covered[hours_of_year].any():
            begins = moment_of(station.first_hour)
            return [f"Its hours, from {begins} on, lie outside the run, so it changes nothing."]
        if not (takers := self.takers(station, hours_of_year)).any():
            return ["A later trace covers the same hours, so it changes nothing."]
        if self.peaks_w.any() and not self.peaks_w[takers].any() and not station.scales:
            if not self.peaks_w[:, takers.any(axis=0)].any():
                return [NO_EQUIPMENT]
            given, lacking = ("sun", "panels") if takers[0].any() else ("wind", "turbines")
            return [
                f"Gives only {given}, and its routers have no {lacking}, so it changes nothing."
            ]
        return []

    def far_station_notes(self, hours_of_year: Hours) -> list[str]:
        far, rated = [], {}
        for router, (name, sources) in enumerate(zip(self.names, self.sources, strict=True)):
            if self.plants.rated[router]:
                for kind, (_, away) in self.origins(router, hours_of_year).items():
                    if away and away > FAR_FROM_RATED_KM:
                        rated[f"{self.plants.cities[router]}'s {kind}"] = away
            elif self.peaks_w[:, router].any():
                bases = [base for base in (*sources.sun[:1], *sources.wind[:1]) if not base.routers]
                km = max((base.distance_km(self.places[router]) or 0 for base in bases), default=0)
                far += [(km, name)] * (km > FAR_STATION_KM)
        fix = "Add nearer files to weather.files: sunward weather get fetches them."
        notes = [
            f"The nearest weather is over {FAR_STATION_KM} km from {count(len(far), 'router')}: "
            f"{_farthest(far, 3)}. {fix}"
        ] * bool(far)
        listed = _farthest([(km, what) for what, km in rated.items()], 5)
        return notes + [
            f"Rated sites take their supply from over {FAR_FROM_RATED_KM} km away: {listed}. {fix}"
        ] * bool(rated)

    @cached_property
    def _counts(self) -> Floats:
        counts = np.array([(equipment.turbines, equipment.panels) for equipment in self.equipment])
        counts[[sources.router is not None for sources in self.sources]] = 1
        return counts.T

    @cached_property
    def _unit_outputs(self) -> tuple[Ints, Floats, Floats]:
        """Each router's column, then one turbine's and one panel's year per distinct weather.

        A router with measured output has a column to itself, which holds all its watts.
        """
        one_each = replace(self.equipment[0], turbines=1, panels=1)
        units = {
            sources: one_each if sources.router is None else equipment
            for sources, equipment in zip(self.sources, self.equipment, strict=True)
        }
        columns = {sources: index for index, sources in enumerate(units)}
        years = [(unit, sources.year()) for sources, unit in units.items()]
        return (
            np.array([columns[sources] for sources in self.sources]),
            np.nan_to_num(np.column_stack([unit.wind_w(year) for unit, year in years])),
            np.nan_to_num(np.column_stack([unit.solar_w(year) for unit, year in years])),
        )


def _with_file(station: Station) -> str:
    return (
        station.name if station.file in ("", station.name) else f"{station.name} ({station.file})"
    )


def _hours(layers: Sequence[Station], kind: int) -> int:
    """How many of the year's any of them has."""
    known = np.isfinite([station.series[kind] for station in layers]).any(axis=0)
    return int(known.sum()) or HOURS_PER_YEAR


def _farthest(found: list[tuple[float, str]], most: int) -> str:
    return some([f"{name} ({km:,.0f} km)" for km, name in sorted(found, reverse=True)], most)


def build_climate(
    scenario: Scenario, found: Map, network: Network, places: tuple[Place, ...], plants: Plants
) -> tuple[Climate, list[str]]:
    """The scenario's weather and measured output, with the equipment for it, and notes."""
    supply, notes, names = scenario.supply, Notes(), network.names
    measured = read_supply(scenario, plants, notes)
    peaks_w, is_measured = measured_peaks(plants, places, measured)
    stated = plants.rated | is_measured.any(axis=0)
    sized = ~stated & sizes_by_capacity(supply, plants)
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
    sources = _sources(names, places, stations)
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


def _sources(
    names: Sequence[str], places: Sequence[Place], stations: Sequence[Station]
) -> tuple[Sources, ...]:
    named = {name for station in stations for name in station.routers}
    # Routers of one city choose alike, unless a file names them.
    keys = [
        (name if name in named else "", place) for name, place in zip(names, places, strict=True)
    ]
    chosen = {key: choose_sources(*key, stations) for key in dict.fromkeys(keys)}
    return tuple(chosen[key] for key in keys)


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
