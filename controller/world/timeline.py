"""What a scenario's events have made of the world by each hour."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from common.arrays import Bools
from common.errors import InputError, count
from common.inputs.text import read_bytes
from controller.inputs.feeds import UploadedWeather, read_feed
from controller.scenario.faults import Fault, Faults, Shape, parse_fault
from controller.scenario.keys import validated
from controller.scenario.model import Scenario
from controller.world.climate import Climate
from controller.world.network import Network
from weather.stations import ALL_YEAR


class Working(NamedTuple):
    """The links that are usable, the routers that are alive, and those whose agents report."""

    usable: Bools
    alive: Bools
    reporting: Bools


@dataclass(frozen=True, eq=False)
class Stage:
    """The settings, the weather and what works, between two events."""

    scenario: Scenario
    climate: Climate
    working: Working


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


class Timeline:
    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        climate: Climate,
        feeds: dict[int, list[UploadedWeather]],
    ) -> None:
        self._network, self._feeds, self._events = network, feeds, scenario.events
        self._hours = [event.hour for event in scenario.events]
        self._start = Stage(scenario, climate, working(network, Faults()))
        self._last = 0, self._start, Faults()
        self.faults: dict[int, Fault] = {
            number: parse_fault(event.fault)
            for number, event in enumerate(self._events)
            if event.fault
        }

    @property
    def shapes_links(self) -> bool:
        return any(isinstance(fault.change, Shape) for fault in self.faults.values())

    def due(self, hour: int) -> int:
        """How many events come before that hour is planned."""
        return bisect_right(self._hours, hour)

    def at(self, hour: int) -> Stage:
        due = self.due(hour)
        done, stage, faults = self._last if self._last[0] <= due else (0, self._start, Faults())
        for number in range(done, due):
            if changes := self._events[number].set:
                tables = stage.scenario.tables_with(changes)
                stage = replace(stage, scenario=validated(Scenario, tables))
            if stations := [uploaded.station for uploaded in self._feeds.get(number, ())]:
                stage = replace(stage, climate=stage.climate.with_stations(stations))
            if fault := self.faults.get(number):
                faults = faults.after(fault)
                stage = replace(stage, working=working(self._network, faults))
        self._last = due, stage, faults
        return stage


def working(network: Network, faults: Faults) -> Working:
    names = network.names
    usable = [not faults.cuts((names[a], names[b])) for a, b in network.links.tolist()]
    alive = np.array([name not in faults.routers for name in names])
    reporting = alive & [name not in faults.agents for name in names]
    return Working(np.array(usable, dtype=bool), alive, reporting)
