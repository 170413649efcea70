"""Weather and output fed to the running controller. A feed is a batch, taken or refused whole."""

import math
from typing import Any

import numpy as np
from pydantic import BaseModel

from common.arrays import Floats
from common.errors import InputError
from controller.daemon.state.store import Store
from controller.inputs.feeds import UploadedWeather
from controller.world.climate import Climate
from controller.world.world import World
from weather.places import Place
from weather.stations import Scales, Station
from weather.year import HOURS_PER_YEAR, Year, moment_of

MAX_FED_TRACES = 500


class TraceInfo(BaseModel):
    """`feed` is null for the scenario's own traces, and `starts` for those of a whole year.

    `measured` marks a plant's output, which stands in place of weather.
    """

    name: str
    feed: int | None
    file: str | None
    latitude: float | None
    longitude: float | None
    sun_hours: int
    wind_hours: int
    starts: str | None
    routers: list[str]
    measured: bool = False


class FeedResult(BaseModel):
    """`changed_routers` have other weather in some hour of the year, and `changed_next` of those
    in the next epoch.
    """

    feed: int
    changed_routers: list[str]
    traces: list[TraceInfo]
    notes: list[str]
    changed_next: list[str] = []


class Feeds:
    def __init__(self, world: World, store: Store) -> None:
        self._world, self._store = world, store
        self._feeds = {number: list(map(_load, files)) for number, files in store.feeds().items()}
        self.climate = self._merged()

    def add(self, files: list[UploadedWeather], next_hour: int) -> FeedResult:
        if sum(map(len, self._feeds.values())) + len(files) > MAX_FED_TRACES:
            problem = f"would pass the limit of {MAX_FED_TRACES} fed traces. Undo some first."
            raise InputError(files[0].file, problem)
        number = self._store.add_feed(list(map(_dump, files)))
        self._feeds[number] = files
        changed, changed_next = self._refresh(next_hour)
        traces = [self._describe(uploaded.station, number, uploaded) for uploaded in files]
        notes = [f"{uploaded.file}: {note}" for uploaded in files for note in uploaded.notes]
        world, only_weather = self._world, not any(trace.measured for trace in traces)
        if only_weather and not world.has_supply:
            reason = (
                "no panels or turbines" if world.scenario.supply.exists else "supply.capacity at 0"
            )
            notes.append(f"With {reason}, weather changes nothing.")
        now = world.scenario.hour_of_year(next_hour)
        for uploaded, trace in zip(files, traces, strict=True):
            if idle := self.climate.idle_notes(uploaded.station):
                notes.append(f"{uploaded.file}: {idle[0]}")
            elif not uploaded.station.covered[now]:
                notes.append(f"{uploaded.file}: Begins at {trace.starts}. Seek there to see it.")
            elif not self.climate.takers(uploaded.station, [now]).any():
                notes.append(f"{uploaded.file}: A later file of this feed covers the next hour.")
        return FeedResult(
            feed=number,
            changed_routers=changed,
            traces=traces,
            notes=list(dict.fromkeys(notes)),
            changed_next=changed_next,
        )

    def undo(self, number: int | None, next_hour: int) -> FeedResult:
        """With no number, the latest."""
        if not self._feeds:
            raise InputError("undo", "nothing has been fed, so there is nothing to undo.")
        number = max(self._feeds) if number is None else number
        if number not in self._feeds:
            listed = ", ".join(map(str, self._feeds))
            raise InputError(f"feed {number}", f"does not exist. Choose from {listed}.")
        self._store.remove_feed(number)
        del self._feeds[number]
        changed, changed_next = self._refresh(next_hour)
        return FeedResult(
            feed=number, changed_routers=changed, traces=[], notes=[], changed_next=changed_next
        )

    def traces(self) -> list[TraceInfo]:
        given = [self._describe(station) for station in self._world.climate.stations]
        return given + [
            self._describe(uploaded.station, number, uploaded)
            for number, files in self._feeds.items()
            for uploaded in files
        ]

    def _merged(self) -> Climate:
        stations = [uploaded.station for files in self._feeds.values() for uploaded in files]
        return self._world.climate.with_stations(stations)

    def _refresh(self, next_hour: int) -> tuple[list[str], list[str]]:
        """Returns the routers that changed at all, and those that did in that hour."""
        before, self.climate = self.climate, self._merged()
        now = self._world.scenario.hour_of_year(next_hour)
        return self.climate.changed_from(before), self.climate.changed_from(before, [now])

    def _describe(
        self, station: Station, feed: int | None = None, uploaded: UploadedWeather | None = None
    ) -> TraceInfo:
        takers = np.flatnonzero(self.climate.takers(station).any(axis=0))
        return TraceInfo(
            name=station.name,
            feed=feed,
            file=uploaded.file if uploaded else station.file if station.scales else None,
            latitude=station.place.latitude if station.place else None,
            longitude=station.place.longitude if station.place else None,
            sun_hours=station.sun_hours,
            wind_hours=station.wind_hours,
            starts=None if station.covered.all() else moment_of(station.first_hour),
            routers=self._world.network.named(takers),
            measured=station.scales is not None,
        )


def _dump(uploaded: UploadedWeather) -> dict[str, Any]:
    station, year = uploaded.station, uploaded.station.year
    saved = {
        "file": uploaded.file,
        "notes": uploaded.notes,
        "name": station.name,
        "place": station.place,
        "routers": sorted(station.routers),
    }
    if station.scales is None:
        return saved | {"ghi_w_m2": _listed(year.ghi_w_m2), "wind_m_s": _listed(year.wind_m_s)}
    output = {"solar_w": _listed(year.solar_w), "wind_w": _listed(year.wind_w)}
    return saved | output | {"scales": station.scales}


def _listed(series: Floats | None) -> list[float | None] | None:
    return None if series is None else [None if math.isnan(n) else n for n in series.tolist()]


def _load(saved: dict[str, Any]) -> UploadedWeather:
    def series(key: str) -> Floats | None:
        return np.array(saved[key], dtype=np.float64) if saved.get(key) else None

    ghi, speed = (
        np.array(saved.get(key, [None] * HOURS_PER_YEAR), dtype=np.float64)
        for key in ("ghi_w_m2", "wind_m_s")
    )
    station = Station(
        saved["name"],
        Place(*saved["place"]) if saved["place"] else None,
        Year(ghi, speed, series("solar_w"), series("wind_w")),
        frozenset(saved["routers"]),
        fed=True,
        scales=Scales(*saved["scales"]) if "scales" in saved else None,
        file=saved["file"],
    )
    return UploadedWeather(saved["file"], station, tuple(saved["notes"]))
