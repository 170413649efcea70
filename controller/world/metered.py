"""A world whose supply, demand, carbon or prices come from live meters in place of files.

Each class here answers from a `MeterLog` what its counterpart answers from a file. They forecast
with the same code, so a run's readings give the same plans when they are replayed as files.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from common.arrays import Floats, Ints
from common.minutes import WHOLE_HOUR, Span
from controller.scenario.calendar import StepNumber
from controller.scenario.live_sections import Quantity
from controller.scenario.model import Scenario
from controller.world.climate import Climate
from controller.world.demand.forecast import DemandForecaster
from controller.world.demand.requests import Forecast, Requests
from controller.world.grid import GridSeries
from controller.world.meter_log import MeterLog
from controller.world.world import World
from weather.horizon import Horizon, Method
from weather.stations import Station
from weather.usual import Usual

# Plans are made from the past of these quantities. Of the others, only the present matters.
LOGGED: tuple[Quantity, ...] = ("supply_w", "requests_per_s", "carbon_g_per_kwh", "price_per_kwh")


def on_meters(world: World, quantities: Collection[Quantity]) -> World:
    """The world with an empty log in place of the files of each of these quantities."""
    scenario, network = world.scenario, world.network
    logs = {
        quantity: MeterLog(network.size, scenario.steps_per_hour)
        for quantity in LOGGED
        if quantity in quantities
    }
    world = replace(world, meters=logs)
    if log := logs.get("supply_w"):
        world = replace(world, climate=MeteredClimate(**_fields(world.climate), log=log))
    if log := logs.get("requests_per_s"):
        world = replace(world, demand=MeteredDemand(scenario, network.clients, log))
    if log := logs.get("carbon_g_per_kwh"):
        world = replace(world, carbon=MeteredGrid(**_fields(world.carbon), log=log))
    if log := logs.get("price_per_kwh"):
        world = replace(world, price=MeteredGrid(**_fields(world.price), log=log))
    return world


def _fields(record: Climate | GridSeries) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record)}


def _expected(log: MeterLog, horizon: Horizon, step: StepNumber) -> Floats:
    """The forecast, or in hindsight what was read."""
    if horizon.nowcast:
        return log.expected(horizon, step.of_run)
    return horizon.means(log.during(step.of_run, horizon.minutes // horizon.step_minutes))


@dataclass(frozen=True, eq=False)
class MeteredClimate(Climate):
    log: MeterLog

    def expected_w(self, horizon: Horizon, step: StepNumber) -> Floats:
        """A site whose meter is silent has no supply, now or later, until it is read again."""
        expected_w = _expected(self.log, horizon, step)
        return np.where(self.log.unread & horizon.nowcast, 0.0, expected_w)

    def usual_w(self, horizon: Horizon, step: StepNumber) -> Usual:
        return self.log.usual(horizon, step.of_run)

    @property
    def mean_supply_w(self) -> Floats:
        return self.log.mean

    def station_of(self, router: int, hour_of_year: int) -> tuple[Station, float | None]:
        return replace(self.stations[0], name="its meter"), None


@dataclass(frozen=True, eq=False)
class MeteredGrid(GridSeries):
    log: MeterLog = field(kw_only=True)

    def per_kwh(self, horizon: Horizon, step: StepNumber) -> Floats:
        return _expected(self.log, horizon, step)

    def expected(self, horizon: Horizon, step: StepNumber, stand_in: float) -> Floats:
        return _expected(self.log, horizon, step)

    def usual(self, horizon: Horizon, step: StepNumber) -> Floats:
        return self.log.usual(horizon, step.of_run).mean

    @property
    def mean(self) -> Floats:
        return self.log.mean


class MeteredDemand:
    """The real requests of real clients, so none is played. The log has them as rates an hour."""

    sampled = True

    def __init__(self, scenario: Scenario, clients: Ints, log: MeterLog) -> None:
        self.catalogue = scenario.demand.catalogue
        self._scenario = scenario
        self._clients = clients
        self._log = log
        self._popularity = np.full(self.catalogue, 1 / self.catalogue)
        self._past_begins: int | None = None

    def ahead(self, horizon: Horizon, hour: int, minute: int = 0) -> Floats:
        """A client whose meter is silent may be as busy as it ever was in the last week."""
        log = self._log
        if self._past_begins != log.first:  # What was learnt from another past no longer holds.
            self._past_begins, self._forecaster = log.first, DemandForecaster(log.before)
        expected = self._forecaster.expected(horizon, self._scenario.step_at(hour, minute).of_run)
        if log.unread[self._clients].any():
            expected = np.where(log.unread, np.maximum(expected, log.week_peak()), expected)
        return expected[:, self._clients]

    def by_step(self, hour: int, span: Span) -> Floats:
        first = self._scenario.step_at(hour, span.start).of_run
        steps = span.minutes // self._scenario.weather.step_minutes
        return self._log.during(first, steps)[:, self._clients]

    def actual(self, hour: int, span: Span = WHOLE_HOUR) -> Forecast:
        return Forecast(self.by_step(hour, span).mean(axis=0), self._popularity)

    def popularity(self, method: Method, now: int, hour: int) -> Floats:
        return self._popularity

    def requests(self, hour: int, span: Span = WHOLE_HOUR) -> Iterator[Requests]:
        return iter(())

    def played(self, hour: int, span: Span = WHOLE_HOUR) -> Ints:
        return np.zeros(len(self._clients), dtype=np.int64)
