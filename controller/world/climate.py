"""The supply at every router: which stations it follows, and what its equipment makes of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import count, some
from common.minutes import resampled
from controller.scenario.calendar import StepNumber
from controller.world.plants import Plants
from weather.forecasts import Forecaster
from weather.horizon import Horizon
from weather.places import Place
from weather.stations import ALL_YEAR, Hours, Sources, Station, choose_sources
from weather.supply import Equipment
from weather.usual import Usual, usual_year
from weather.year import HOURS_PER_YEAR, moment_of

FAR_STATION_KM = 1000
# Users take a rated site's figures for its real output, so its weather should be nearer.
FAR_FROM_RATED_KM = 250
NO_TAKER = (
    "No router takes it, as each has a nearer station, or one that names it. Name its routers."
)
NO_EQUIPMENT = "Its routers have no panels or turbines, so it changes nothing."


@dataclass(frozen=True, eq=False)
class Climate:
    """All stations, and by router the stations that it follows and the equipment that it has.

    Every field but `stations` and `plants` has one entry per router.
    """

    names: tuple[str, ...]
    places: tuple[Place, ...]
    stations: tuple[Station, ...]
    sources: tuple[Sources, ...]
    equipment: tuple[Equipment, ...]
    wind_shares: tuple[float, ...]
    plants: Plants

    def with_stations(self, added: Sequence[Station]) -> "Climate":
        """A copy in which the routers choose among these stations too. The equipment stays."""
        stations = (*self.stations, *added)
        return replace(
            self, stations=stations, sources=sources_by_router(self.names, self.places, stations)
        )

    def supply_w(self, hour_of_year: int) -> Floats:
        """Each router's mean supply in that hour."""
        columns, wind_w, solar_w = self._unit_outputs
        per_hour = len(wind_w) // HOURS_PER_YEAR
        hour = slice(hour_of_year * per_hour, (hour_of_year + 1) * per_hour)
        turbines, panels = self._counts
        by_row = turbines * wind_w[hour, columns] + panels * solar_w[hour, columns]
        return np.asarray(by_row.mean(axis=0))

    def expected_w(self, horizon: Horizon, step: StepNumber) -> Floats:
        """The supply by row of the horizon and router, as each router's agent would report it."""
        both = self._forecaster(horizon.steps_per_hour).expected(horizon, step.of_year, step.of_run)
        return np.asarray(np.add(*self._by_router(both)))

    def usual_w(self, horizon: Horizon, step: StepNumber) -> Usual:
        """The usual supply at that time of day and of the year, by row and router."""
        usual = self._usual(horizon.steps_per_hour)
        means, spreads = (self._by_router(horizon.of_year(year, step.of_year)) for year in usual)
        return Usual(np.add(*means), np.hypot(*spreads))

    @cached_property
    def mean_supply_w(self) -> Floats:
        """Each router's mean supply over the year, or over the part that was measured."""
        rows, wind_w, solar_w = self._unit_outputs
        turbines, panels = self._counts
        wind = turbines * wind_w.mean(axis=0)[rows]
        sun = panels * solar_w.mean(axis=0)[rows]
        for router, sources in enumerate(self.sources):
            if sources.router is not None:
                sun[router] *= HOURS_PER_YEAR / _covered(sources.sun, 0).sum()
                wind[router] *= HOURS_PER_YEAR / _covered(sources.wind, 1).sum()
        return np.asarray(wind + sun)

    @cached_property
    def covered(self) -> Bools:
        """Mark the hours that have data: a row for each series of wind, and then each of sun."""
        columns, wind_w, _ = self._unit_outputs
        wind, sun = np.ones((2, wind_w.shape[1], HOURS_PER_YEAR), dtype=bool)
        for series, sources in zip(columns, self.sources, strict=True):
            if sources.router is not None:
                wind[series], sun[series] = _covered(sources.wind, 1), _covered(sources.sun, 0)
        return np.vstack([wind, sun])

    @cached_property
    def peaks_w(self) -> Floats:
        """The ratings by router: a row for the panels, and a row for the turbines."""
        return np.array([equipment.peaks_w for equipment in self.equipment]).T

    def origins(
        self, router: int, hours_of_year: Hours = ALL_YEAR
    ) -> dict[str, tuple[str, float | None]]:
        """Where a router's `sun` and `wind` come from: the station's name, and its km away.

        A kind of supply that the router lacks is left out. Where several stations share these
        hours, all are named, with the farthest one's distance.
        """
        origins = {}
        in_effect = self.sources[router].in_effect(hours_of_year)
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
        """Mark the routers that follow a station in any of these hours, for sun and for wind."""
        follows = {
            sources: [station in stations for stations in sources.in_effect(hours_of_year)]
            for sources in set(self.sources)
        }
        return np.array([follows[sources] for sources in self.sources]).T

    def changed_from(self, before: "Climate", hours_of_year: Hours = ALL_YEAR) -> list[str]:
        """The routers that follow other stations in these hours than they did `before`."""
        distinct = {*before.sources, *self.sources}
        in_effect = {sources: sources.in_effect(hours_of_year) for sources in distinct}
        pairs = zip(self.names, before.sources, self.sources, strict=True)
        return [name for name, old, new in pairs if in_effect[old] != in_effect[new]]

    def idle_notes(self, station: Station, hours_of_year: Hours = ALL_YEAR) -> list[str]:
        """A note on why a station changes nothing in these hours, or none if it has an effect."""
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
        """Notes on the routers whose weather was measured far away."""
        far_routers: list[tuple[float, str]] = []
        far_rated_km: dict[str, float] = {}
        for router, (name, sources) in enumerate(zip(self.names, self.sources, strict=True)):
            if self.plants.rated[router]:
                for kind, (_, away) in self.origins(router, hours_of_year).items():
                    if away and away > FAR_FROM_RATED_KM:
                        far_rated_km[f"{self.plants.cities[router]}'s {kind}"] = away
            elif self.peaks_w[:, router].any():
                bases = [base for base in (*sources.sun[:1], *sources.wind[:1]) if not base.routers]
                km = max((base.distance_km(self.places[router]) or 0 for base in bases), default=0)
                if km > FAR_STATION_KM:
                    far_routers.append((km, name))
        fix = "Add nearer files to weather.files: sunward weather get fetches them."
        notes = []
        if far_routers:
            notes.append(
                f"The nearest weather is over {FAR_STATION_KM} km from "
                f"{count(len(far_routers), 'router')}: {_farthest(far_routers, 3)}. {fix}"
            )
        if far_rated_km:
            listed = _farthest([(km, what) for what, km in far_rated_km.items()], 5)
            notes.append(
                f"Rated sites take their supply from over {FAR_FROM_RATED_KM} km away: "
                f"{listed}. {fix}"
            )
        return notes

    def _by_router(self, both: Floats) -> tuple[Floats, Floats]:
        """Each router's wind and sun, from the columns of turbines and then those of panels."""
        rows = self._unit_outputs[0]
        turbines, panels = self._counts
        return turbines * both[:, rows], panels * both[:, both.shape[1] // 2 + rows]

    @cached_property
    def _forecaster(self) -> Callable[[int], Forecaster]:
        """By steps in an hour, what forecasts the columns of turbines and then those of panels."""
        return cache(partial(Forecaster, np.hstack(self._unit_outputs[1:])))

    @cached_property
    def _usual(self) -> Callable[[int], Usual]:
        """By steps in an hour, the usual year of the columns of turbines and then of panels."""
        both_w = np.hstack(self._unit_outputs[1:])
        covered = self.covered.T.repeat(len(both_w) // HOURS_PER_YEAR, axis=0)
        known_w = np.where(covered, both_w, np.nan)

        def in_whole_steps(steps_per_hour: int) -> Usual:
            # A feed that was stored under another step may have rows that straddle this run's.
            rows = math.gcd(len(known_w), HOURS_PER_YEAR * steps_per_hour)
            return usual_year(resampled(known_w, rows))

        return cache(in_whole_steps)

    @cached_property
    def _counts(self) -> Floats:
        """Each router's number of turbines, and of panels. Measured output counts as one each."""
        counts = np.array([(equipment.turbines, equipment.panels) for equipment in self.equipment])
        counts[[sources.router is not None for sources in self.sources]] = 1
        return counts.T

    @cached_property
    def _unit_outputs(self) -> tuple[Ints, Floats, Floats]:
        """Each router's column, and a year of one turbine's and of one panel's watts by column.

        Routers with the same weather share a column. A router with measured output has a column to
        itself, which holds all its watts. All columns have as many rows as the finest.
        """
        one_each = replace(self.equipment[0], turbines=1, panels=1)
        units = {
            sources: one_each if sources.router is None else equipment
            for sources, equipment in zip(self.sources, self.equipment, strict=True)
        }
        columns = {sources: index for index, sources in enumerate(units)}
        years = [(unit, sources.year()) for sources, unit in units.items()]
        outputs_w = [(unit.wind_w(year), unit.solar_w(year)) for unit, year in years]
        rows = math.lcm(*(len(wind_w) for wind_w, _ in outputs_w))
        wind_w, solar_w = (
            np.nan_to_num(np.column_stack([resampled(year_w, rows) for year_w in of_a_kind]))
            for of_a_kind in zip(*outputs_w, strict=True)
        )
        return np.array([columns[sources] for sources in self.sources]), wind_w, solar_w


@dataclass(frozen=True)
class UploadedWeather:
    """One station of a feed, which is weather or measured output that arrives during a run."""

    file: str
    station: Station
    notes: tuple[str, ...]


def _with_file(station: Station) -> str:
    return (
        station.name if station.file in ("", station.name) else f"{station.name} ({station.file})"
    )


def _covered(layers: Sequence[Station], kind: int) -> Bools:
    """Mark the hours of the year that any of these stations has. With none, all are marked."""
    hourly = [resampled(station.series[kind], HOURS_PER_YEAR) for station in layers]
    known = np.isfinite(hourly).any(axis=0)
    return np.asarray(known) if known.any() else np.ones(HOURS_PER_YEAR, dtype=bool)


def _farthest(found: list[tuple[float, str]], most: int) -> str:
    return some([f"{name} ({km:,.0f} km)" for km, name in sorted(found, reverse=True)], most)


def sources_by_router(
    names: Sequence[str], places: Sequence[Place], stations: Sequence[Station]
) -> tuple[Sources, ...]:
    """The stations that each router follows."""
    named = {name for station in stations for name in station.routers}
    # Routers of one city choose alike, unless a file names them.
    keys = [
        (name if name in named else "", place) for name, place in zip(names, places, strict=True)
    ]
    chosen = {key: choose_sources(*key, stations) for key in dict.fromkeys(keys)}
    return tuple(chosen[key] for key in keys)
