"""All that exists in a run: the network, its weather, its demand and its grid."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from common.arrays import Floats
from common.units import SECONDS_PER_HOUR
from controller.inputs.carbon.grid import Carbon
from controller.inputs.feeds import UploadedWeather
from controller.inputs.input_files import Digests
from controller.inputs.sites.equipment import Sites
from controller.inputs.sizing import sizes_by_capacity
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.climate import Climate
from controller.world.demand.requests import Demand
from controller.world.draw import full_draw_w
from controller.world.layout import lay_out
from controller.world.matrices import Matrices
from controller.world.network import Network
from controller.world.pools import WEEK_HOURS, Machines, machines_of
from controller.world.timeline import Timeline
from weather.places import Place


class Means(NamedTuple):
    """By router, over the year."""

    supply_w: Floats
    carbon_g_per_kwh: Floats


@dataclass(frozen=True, eq=False)
class World:
    """`notes` say what was repaired or left out on the way, and `files` what was read."""

    scenario: Scenario
    network: Network
    sites: Sites
    climate: Climate
    demand: Demand
    carbon: Carbon
    notes: tuple[str, ...]
    matrices: Matrices | None = None
    on_globe: bool = True
    feeds: dict[int, list[UploadedWeather]] = field(default_factory=dict)
    files: Digests = field(default_factory=dict)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.scenario, self.network, self.climate, self.feeds)

    @cached_property
    def positions(self) -> tuple[Place, ...]:
        """For drawing: the routers' places, or a layout if the map has none."""
        return self.climate.places if self.on_globe else lay_out(self.network)

    @cached_property
    def full_draw_w(self) -> Floats:
        return full_draw_w(self.network, self.scenario)

    @property
    def machines(self) -> Machines:
        return machines_of(self.network, self.scenario)

    @cached_property
    def has_supply(self) -> bool:
        sized = sizes_by_capacity(self.scenario.supply, self.climate.plants)
        return sized or bool(self.climate.peaks_w.any())

    @cached_property
    def means(self) -> Means:
        return Means(self.climate.mean_supply_w, self.carbon.years.mean(axis=1)[self.carbon.rows])

    @cached_property
    def batteries(self) -> Batteries:
        return Batteries.of(self.network, self.scenario.battery)

    @cached_property
    def warmup_hours(self) -> int:
        """For `auto`: long enough for the batteries to forget that they began empty."""
        if (stated := self.scenario.weather.warmup_hours) != "auto":
            return stated
        lasting_s = (self.batteries.capacity_j / self.full_draw_w.clip(min=1)).max()
        days = min(30, max(2, math.ceil(4 * lasting_s / SECONDS_PER_HOUR / 24))) if lasting_s else 1
        return max(24 * days, WEEK_HOURS * bool(self.machines.weekly_starts < math.inf))
