"""All that exists in a run: the network, its weather, its demand and its grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx

from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.scenario.live_sections import Quantity
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.climate import Climate, UploadedWeather
from controller.world.demand.requests import Demand
from controller.world.draw import full_draw_w
from controller.world.grid import GridSeries
from controller.world.matrices import Matrices
from controller.world.meter_log import MeterLog
from controller.world.network import Network
from controller.world.pools import WEEK_HOURS, Machines, machines_of
from controller.world.sites import Sites
from controller.world.timeline import Timeline
from weather.places import Place
from weather.usual import FARTHEST_DAYS, NEAREST_DAYS, lacks_days_around

# Digests hold the SHA-256 of each file, by path. A file's name counts, as it can say which site it
# is for.
Digests = dict[str, str]

_LAYOUT_SPAN_DEGREES = 10
# With more routers than this, a layout by hop distances takes too long.
_MOST_FOR_DISTANCES = 400


@dataclass(frozen=True, eq=False)
class World:
    """A scenario with all its files read.

    `notes` say what reading assumed, repaired or left out, and `files` which files it read. `feeds`
    has the stations of each event that feeds a file, by the event's number. `meters` has the
    log of each quantity that is read live.
    """

    scenario: Scenario
    network: Network
    sites: Sites
    climate: Climate
    demand: Demand
    carbon: GridSeries
    price: GridSeries
    notes: tuple[str, ...]
    matrices: Matrices | None = None
    on_globe: bool = True
    feeds: dict[int, list[UploadedWeather]] = field(default_factory=dict)
    files: Digests = field(default_factory=dict)
    meters: Mapping[Quantity, MeterLog] = field(default_factory=dict)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.scenario, self.network, self.climate, self.feeds)

    @cached_property
    def positions(self) -> tuple[Place, ...]:
        """Where to draw the routers: at their places, or in a layout if the map has none."""
        return self.climate.places if self.on_globe else _laid_out(self.network)

    @cached_property
    def full_draw_w(self) -> Floats:
        return full_draw_w(self.network, self.scenario)

    @property
    def machines(self) -> Machines:
        return machines_of(self.network, self.scenario)

    @cached_property
    def has_supply(self) -> bool:
        sized = self.climate.plants.sizes_by_capacity(self.scenario.supply)
        return sized or bool(self.climate.peaks_w.any()) or "supply_w" in self.meters

    def has_something_to_follow(self, objective: str) -> bool:
        """Whether a plan could gain by knowing the hour's supply, or its carbon or price."""
        files = {"carbon": self.scenario.carbon.paths, "cost": self.scenario.price.paths}
        return self.has_supply or bool(files.get(objective))

    def timetable_notes(self) -> list[str]:
        """A note if the run's plan is a timetable, and some file is too short to make one from."""
        if self.scenario.planning.weather != "usual":
            return []
        covered = {
            "supply.file": self.climate.covered,
            "carbon.file": self.carbon.covered,
            "price.file": self.price.covered,
        }
        hours = self.scenario.hours_of_year()
        return [
            f"{key} has no rows from {NEAREST_DAYS} to {FARTHEST_DAYS} days around some of the "
            "run's hours. There the timetable takes the mean of all its days, the run's own too."
            for key, marks in covered.items()
            if marks is not None and lacks_days_around(marks, hours)
        ]

    def calendar_notes(self) -> list[str]:
        if not self.scenario.calendar.has_leap_day(self.scenario.weather.hours):
            return []
        return ["29 February replays the files' 28 February, as their year has 365 days."]

    @cached_property
    def batteries(self) -> Batteries:
        return Batteries.of(self.network, self.scenario.battery)

    @cached_property
    def warmup_hours(self) -> int:
        """The hours that are played before the run's first.

        With `auto`, they are enough for the batteries to forget that they began empty, and at
        least a week if machines may start only so often in a week.
        """
        if (stated := self.scenario.weather.warmup_hours) != "auto":
            return stated
        lasting_s = (self.batteries.capacity_j / self.full_draw_w.clip(min=1)).max()
        days = min(30, max(2, math.ceil(4 * lasting_s / SECONDS_PER_HOUR / 24))) if lasting_s else 1
        if self.machines.weekly_starts < math.inf:
            return max(24 * days, WEEK_HOURS)
        return 24 * days


def _laid_out(network: Network) -> tuple[Place, ...]:
    """Find somewhere to draw the routers of a map that has no coordinates."""
    if not network.has_map:  # With no links to go by, a grid leaves each site the most room.
        columns = math.ceil(math.sqrt(2 * network.size))
        cells = (divmod(site, columns) for site in range(network.size))
        gap = _LAYOUT_SPAN_DEGREES / columns
        return tuple(Place(-row * gap, column * gap) for row, column in cells)
    graph = nx.empty_graph(network.size)
    graph.add_edges_from(network.links.tolist())
    if network.size <= _MOST_FOR_DISTANCES:
        points = nx.kamada_kawai_layout(graph, scale=_LAYOUT_SPAN_DEGREES)
    else:
        points = nx.spectral_layout(graph, scale=_LAYOUT_SPAN_DEGREES)
    return tuple(Place(*map(float, points[router])) for router in range(network.size))
