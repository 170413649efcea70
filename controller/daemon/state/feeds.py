"""Weather and output fed to the running controller. A feed is a batch, taken or refused whole."""

import numpy as np
from pydantic import BaseModel

from common.errors import InputError
from controller.daemon.state.store import Store
from controller.world.climate import Climate, UploadedWeather
from controller.world.world import World
from weather.stations import Station
from weather.year import moment_of

MAX_FED_TRACES = 500


class TraceInfo(BaseModel):
    """A trace of weather or output, and the routers that follow it.

    `feed` is null for the scenario's own traces, and `starts` is null for those of a whole year.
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
    """What a feed, or undoing one, has changed.

    The `changed_routers` have other weather in some hour of the year, and those in `changed_next`
    have it in the next epoch.
    """

    feed: int
    changed_routers: list[str]
    traces: list[TraceInfo]
    notes: list[str]
    changed_next: list[str] = []


class Feeds:
    def __init__(self, world: World, store: Store) -> None:
        self._world = world
        self._store = store
        self._feeds = store.feeds(list[UploadedWeather])
        self.climate = self._merged()

    def add(self, files: list[UploadedWeather], next_hour: int) -> FeedResult:
        if sum(map(len, self._feeds.values())) + len(files) > MAX_FED_TRACES:
            problem = f"would pass the limit of {MAX_FED_TRACES} fed traces. Undo some first."
            raise InputError(files[0].file, problem)
        number = self._store.add_feed(files)
        self._feeds[number] = files
        changed, changed_next = self._refresh(next_hour)
        traces = [self._describe(uploaded.station, number, uploaded) for uploaded in files]
        notes = [f"{uploaded.file}: {note}" for uploaded in files for note in uploaded.notes]
        world = self._world
        only_weather = not any(trace.measured for trace in traces)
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
        """Take a feed back, or the latest feed if no number is given."""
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
        """Merge the feeds anew, and name the routers that changed at all and in the next hour."""
        before = self.climate
        self.climate = self._merged()
        now = self._world.scenario.hour_of_year(next_hour)
        return self.climate.changed_from(before), self.climate.changed_from(before, [now])

    def _describe(
        self, station: Station, feed: int | None = None, uploaded: UploadedWeather | None = None
    ) -> TraceInfo:
        takers = np.flatnonzero(self.climate.takers(station).any(axis=0))
        own_file = station.file if station.scales else None
        return TraceInfo(
            name=station.name,
            feed=feed,
            file=uploaded.file if uploaded else own_file,
            latitude=station.place.latitude if station.place else None,
            longitude=station.place.longitude if station.place else None,
            sun_hours=station.sun_hours,
            wind_hours=station.wind_hours,
            starts=None if station.covered.all() else moment_of(station.first_hour),
            routers=self._world.network.named(takers),
            measured=station.scales is not None,
        )
