"""A scenario's queries, put to Prometheus, and their answers matched to the sites."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, excerpt, some
from controller.backends.services.prometheus import Answer, Prometheus, PrometheusError, QueryError
from controller.scenario.live_sections import INTERVAL, Quantity
from controller.scenario.real_time import RealTime
from controller.world.world import World

SITE_LABEL = "site"
# These hold for all of a site's routers, and for all sites if their series names none. Any other
# quantity is an amount, which a site's routers share.
_OF_THE_GRID = ("carbon_g_per_kwh", "price_per_kwh")
# A larger value is a meter's code for a fault, and would break the solver.
_LARGEST = 1e12


class Table(NamedTuple):
    """What a query gave, by step and router. `values` is NaN where there is no usable reading.

    That is so too where a site had two series, which `doubled` marks. `strays` are the labels of
    series that belong to no site, and `warnings` are Prometheus's own. `misplaced` are those of the
    strays that do name a site, which lacks the role, and that end above 0.
    """

    values: Floats
    doubled: Bools
    strays: Sequence[str] = ()
    warnings: Sequence[str] = ()
    misplaced: Sequence[str] = ()

    @classmethod
    def unread(cls, steps: int, routers: int) -> "Table":
        return cls(np.full((steps, routers), np.nan), np.zeros((steps, routers), dtype=bool))

    def warning_notes(self, quantity: Quantity) -> list[str]:
        return [f"Prometheus warns of readings.{quantity}: {text}" for text in self.warnings]

    def stray_notes(self, quantity: Quantity) -> list[str]:
        if not self.strays:
            return []
        kind = {"requests_per_s": "client", "machines_ready": "pool"}.get(quantity, "site")
        listed = some(self.strays)
        return [f"readings.{quantity} has series that name no {kind}, and go unused: {listed}."]


class Queries:
    """Reads any quantity of a world. A step's reading is what its query gives as the step ends."""

    def __init__(self, world: World, prometheus: Prometheus, time: RealTime) -> None:
        self._world = world
        self._prometheus = prometheus
        self._time = time
        self._step_minutes = world.scenario.weather.step_minutes
        self.step_ms = time.hour_ms // world.scenario.steps_per_hour

    def during(self, quantity: Quantity, first: int, end: int) -> Table:
        """The readings from step `first` up to step `end`. Raises PrometheusError."""
        first_ms = self._time.unix_ms((first + 1) * self._step_minutes)
        return self._ask(quantity, first_ms, self.step_ms, end - first)

    def at(self, quantity: Quantity, unix_s: float) -> Table:
        """The readings of one moment, as a table of one step. Raises PrometheusError."""
        # A front end such as Thanos would move the moment back to a multiple of a longer step.
        return self._ask(quantity, round(1000 * unix_s), 1, 1)

    def expected_at(self, quantity: Quantity) -> Bools:
        """Mark the routers that must have this reading. Any other may go without."""
        world, network = self._world, self._world.network
        routers = np.arange(network.size)
        pools = np.isin(routers, network.servers) | (not world.machines.exist)
        plants = world.climate.plants
        expected = {
            "supply_w": pools & ~(plants.rated & ~plants.ratings_w.any(axis=0)),
            "requests_per_s": np.isin(routers, network.clients),
            "charge_kwh": pools & (world.batteries.capacity_j > 0),
            "draw_w": np.zeros(network.size, dtype=bool),
        }
        return np.asarray(expected.get(quantity, pools))

    def _ask(self, quantity: Quantity, first_ms: int, apart_ms: int, points: int) -> Table:
        interval = f"{self.step_ms}ms" if self.step_ms % 1000 else f"{self.step_ms // 1000}s"
        query = self._world.scenario.readings.queries[quantity].replace(INTERVAL, interval)
        answer = self._prometheus.query_range(query, first_ms, apart_ms, points)
        return self._by_router(quantity, answer, points)

    def _by_router(self, quantity: Quantity, answer: Answer, steps: int) -> Table:
        values = np.full((steps, self._world.network.size), np.nan)
        # Two series may follow each other, as when an exporter moves, but must not overlap.
        seen, doubled = np.zeros((2, *values.shape), dtype=bool)
        strays, misplaced = [], []
        for labels, readings, present in answer.series:
            site = labels.get(SITE_LABEL)
            routers, shares = self._routers_of(quantity, site)
            if not routers:
                strays.append(excerpt(site) if site else f"one with no label {SITE_LABEL}")
                if site and self._world.climate.plants.at_site(site) and readings[-1] > 0:
                    misplaced.append(excerpt(site))
            for router, share in zip(routers, shares.tolist(), strict=True):
                np.copyto(values[:, router], readings * share, where=present)
                doubled[:, router] |= seen[:, router] & present
                seen[:, router] |= present
        values[doubled | (values > _LARGEST) | (values < -_LARGEST)] = np.nan
        if quantity == "supply_w":  # An inverter draws a little at night.
            values.clip(min=0, out=values)
        elif quantity != "price_per_kwh":
            values[values < 0] = np.nan
        return Table(values, doubled, list(dict.fromkeys(strays)), answer.warnings, misplaced)

    def _routers_of(self, quantity: Quantity, site: str | None) -> tuple[list[int], Floats]:
        """The routers that take a site's series, and the share of it that each takes."""
        network, plants = self._world.network, self._world.climate.plants
        routers = plants.at_site(site or "")
        if quantity in _OF_THE_GRID:
            routers = routers or plants.in_zone(site) if site else list(range(network.size))
            return routers, np.ones(len(routers))
        hosts = {"requests_per_s": network.clients, "machines_ready": network.servers}
        if quantity in hosts:
            routers = [router for router in routers if router in hosts[quantity]]
            if quantity == "machines_ready" and len(routers) > 1:
                routers = []  # A city's count does not say which of its pools lacks machines.
        elif len(routers) > 1:
            return routers, plants.shares(routers)
        return routers, np.ones(len(routers)) / len(routers)


@contextmanager
def as_bad_input(quantity: Quantity) -> Iterator[None]:
    """Blame the scenario's key if Prometheus refuses its query."""
    try:
        yield
    except QueryError as error:
        raise InputError(f"readings.{quantity}", str(error)) from None


def require_accepted(world: World, prometheus: Prometheus, time: RealTime) -> None:
    """Raise InputError for a query that Prometheus refuses. If it cannot be asked, all pass."""
    queries = Queries(world, prometheus, time)
    with suppress(PrometheusError):
        for quantity in world.scenario.readings.queries:
            with as_bad_input(quantity):
                queries.at(quantity, time.began_ms / 1000)
