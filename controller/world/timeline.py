"""What a scenario's events have made of the world by each time, and where epochs end."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from common.arrays import Bools
from common.minutes import MINUTES_PER_HOUR, Span
from controller.scenario.faults import Fault, Faults, Shape, parse_fault
from controller.scenario.keys import validated
from controller.scenario.model import Scenario
from controller.world.climate import Climate, UploadedWeather
from controller.world.network import Network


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


class Timeline:
    """Applies a scenario's events in order, to give the `Stage` of any time."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        climate: Climate,
        feeds: dict[int, list[UploadedWeather]],
    ) -> None:
        self._network = network
        self._feeds = feeds
        self._calendar = scenario.calendar
        self._events = scenario.events
        self._times = [event.time for event in scenario.events]
        self._start = Stage(scenario, climate, working(network, Faults()))
        # This holds the number of events applied so far, with the stage and the faults that they
        # left.
        self._last = 0, self._start, Faults()
        self.faults: dict[int, Fault] = {
            number: parse_fault(event.fault)
            for number, event in enumerate(self._events)
            if event.fault
        }

    @property
    def shapes_links(self) -> bool:
        return any(isinstance(fault.change, Shape) for fault in self.faults.values())

    def due(self, hour: int, minute: int = 0) -> int:
        """The number of events that happen before a plan is made for that time."""
        return bisect_right(self._times, (hour, minute))

    def span_from(self, hour: int, minute: int) -> Span:
        """The span of an epoch that begins then: up to the next plan, event or whole hour.

        A warm-up's last epoch ends as the run begins.
        """
        scenario = self._start.scenario
        next_plan = minute + scenario.interval_minutes - scenario.minutes_since_plan(hour, minute)
        end = min(next_plan, MINUTES_PER_HOUR)
        if not hour and self._calendar.is_before_start(hour, minute):
            end = min(end, self._calendar.first_minute)
        coming = self.due(hour, minute)
        if coming < len(self._times) and self._times[coming] < (hour, end):
            end = self._times[coming][1]
        return Span(minute, end)

    def spans(self, hour: int, warm_up: bool = False) -> Iterator[Span]:
        """The spans of an hour's epochs. Only a `warm_up` has any before the run's first minute."""
        minute = 0 if warm_up else self._calendar.first_minute_of(hour)
        while minute < MINUTES_PER_HOUR:
            span = self.span_from(hour, minute)
            yield span
            minute = span.end

    def at(self, hour: int, minute: int = 0) -> Stage:
        """The stage in force as a plan is made for that time."""
        due = self.due(hour, minute)
        done, stage, faults = self._last
        if done > due:  # A caller that goes back in time has the events applied from the start.
            done, stage, faults = 0, self._start, Faults()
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
