"""Weather and output fed to the running controller. A feed is a batch, taken or refused whole."""

import numpy as np
from pydantic import BaseModel

from common.arrays import Bools
from common.errors import InputError
from common.minutes import MINUTES_PER_HOUR
from common.units import HOURS_PER_YEAR
from controller.daemon.state.store import Store
from controller.world.climate import Climate, UploadedWeather
from controller.world.world import World
from weather.extent import known_by_hour
from weather.stations import Station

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

    The `changed_routers` have other weather at some time of the year, and those in `changed_next`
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

    def add(self, files: list[UploadedWeather], hour: int, minute: int = 0) -> FeedResult:
        """Take a feed, ahead of an epoch that begins at that `minute` of that `hour`."""
        if self._world.meters:
            problem = "cannot be fed, as the supply is read from Prometheus. Change it there."
            raise InputError(files[0].file, problem)
        if sum(map(len, self._feeds.values())) + len(files) > MAX_FED_TRACES:
            problem = f"would pass the limit of {MAX_FED_TRACES} fed traces. Undo some first."
            raise InputError(files[0].file, problem)
        number = self._store.add_feed(files)
        self._feeds[number] = files
        changed, changed_next = self._refresh(files, hour, minute)
        traces = [self._describe(uploaded.station, number, uploaded) for uploaded in files]
        notes = [f"{uploaded.file}: {note}" for uploaded in files for note in uploaded.notes]
        world = self._world
        only_weather = not any(trace.measured for trace in traces)
        if only_weather and not world.has_supply:
            reason = (
                "no panels or turbines" if world.scenario.supply.exists else "supply.capacity at 0"
            )
            notes.append(f"With {reason}, weather changes nothing.")
        now = world.scenario.hour_of_year(hour)
        for uploaded, trace in zip(files, traces, strict=True):
            if idle := self.climate.idle_notes(uploaded.station):
                notes.append(f"{uploaded.file}: {idle[0]}")
            elif not self._covers_epoch(uploaded.station, hour, minute):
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

    def undo(self, number: int | None, hour: int, minute: int = 0) -> FeedResult:
        """Take a feed back, or the latest feed if no number is given."""
        if not self._feeds:
            raise InputError("undo", "nothing has been fed, so there is nothing to undo.")
        number = max(self._feeds) if number is None else number
        if number not in self._feeds:
            listed = ", ".join(map(str, self._feeds))
            raise InputError(f"feed {number}", f"does not exist. Choose from {listed}.")
        self._store.remove_feed(number)
        files = self._feeds.pop(number)
        changed, changed_next = self._refresh(files, hour, minute)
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

    def _refresh(
        self, files: list[UploadedWeather], hour: int, minute: int
    ) -> tuple[list[str], list[str]]:
        """Merge the feeds anew, now that these files have come or gone.

        Return the routers that changed at all, and those that did in the epoch that begins then.
        """
        before = self.climate
        self.climate = after = self._merged()
        covering = [
            each.station for each in files if self._covers_epoch(each.station, hour, minute)
        ]
        reached = {
            name
            for name, old, new in zip(after.names, before.sources, after.sources, strict=True)
            if any(station in old or station in new for station in covering)
        }
        in_that_hour = after.changed_from(before, [self._world.scenario.hour_of_year(hour)])
        return after.changed_from(before), [name for name in in_that_hour if name in reached]

    def _covers_epoch(self, station: Station, hour: int, minute: int) -> bool:
        span = self._world.timeline.span_from(hour, minute)
        rows = _known(station)[self._world.scenario.hour_of_year(hour)]
        return bool(rows.repeat(MINUTES_PER_HOUR // len(rows))[span.start : span.end].any())

    def _start_of(self, station: Station) -> str | None:
        """The run's first time at which a trace begins, or None if it has the whole year."""
        if station.covered.all():
            return None
        calendar, first = self._world.scenario.calendar, station.first_hour
        hour = (first - calendar.hour_of_year(0)) % HOURS_PER_YEAR
        if calendar.hour_of_year(hour) != first:  # A 29 February lies on the way there.
            hour += 24
        rows = _known(station)[first]
        return calendar.label(hour, int(rows.argmax()) * MINUTES_PER_HOUR // len(rows))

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
            starts=self._start_of(station),
            routers=self._world.network.named(takers),
            measured=station.scales is not None,
        )


def _known(station: Station) -> Bools:
    """Mark the rows that have sun or wind, by hour of the year and by row within the hour."""
    sun, wind = station.series
    return known_by_hour(sun) | known_by_hour(wind)
