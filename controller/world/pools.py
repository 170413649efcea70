"""A server is a pool of machines, whose draw follows its load. Loads are requests in an hour."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from common.arrays import Bools, Floats, Ints, dot
from common.units import SECONDS_PER_HOUR
from controller.scenario.model import Scenario
from controller.scenario.sections import ServingSection
from controller.world.network import Network

Array = TypeVar("Array", Floats, Ints)
WEEK_HOURS = 7 * 24
# This share of a machine is ignored, so that a solver's last digits power no extra machine.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Load:
    """An epoch's requests, as rates for an hour: those served, at each server, and `failed`.

    `round_trip_ms` is summed over the served requests. It is worked out only under a budget.
    `by_step` is by step and server, and is there only if the epoch's steps differ.
    """

    requests: float
    by_server: Floats
    failed: float = 0
    round_trip_ms: float = 0
    by_step: Floats | None = None

    @property
    def peak(self) -> Floats:
        """Each server's load in its busiest step."""
        return self.by_server if self.by_step is None else self.by_step.max(axis=0)

    def per_hour(self, hours: float) -> "Load":
        """The rates, if these are the counts of so many hours."""
        if hours == 1:
            return self
        return Load(self.requests / hours, self.by_server / hours, self.failed / hours)

    @property
    def miss_share(self) -> float:
        return min(1.0, float(self.by_server.sum()) / self.requests) if self.requests else 1.0

    def __add__(self, other: "Load") -> "Load":
        """The sum of two loads, which are not yet spread over their steps."""
        return Load(
            self.requests + other.requests,
            self.by_server + other.by_server,
            self.failed + other.failed,
            self.round_trip_ms + other.round_trip_ms,
        )


@dataclass(frozen=True, eq=False)
class Machines:
    """Each server's pool: its `size`, and one machine's ratings.

    Either every server has machines, or none has.
    """

    size: Ints
    idle_w: Floats
    full_w: Floats
    requests_per_hour: Floats
    settings: ServingSection

    @cached_property
    def exist(self) -> bool:
        return bool(self.size.any())

    @cached_property
    def least_on(self) -> Ints:
        """The machines that each pool keeps on while it works, whatever its load."""
        return _read_only(np.minimum(self.size, self.settings.min_machines).astype(np.int64))

    @cached_property
    def per_machine(self) -> Floats:
        """The load that a machine takes within its utilisation."""
        return _read_only(self.requests_per_hour * self.settings.max_utilisation)

    @cached_property
    def capacity(self) -> Floats:
        """The load that each pool takes within its utilisation, or infinity with no machines."""
        return _read_only(np.where(self.exist, self.size * self.per_machine, np.inf))

    @cached_property
    def _most_within(self) -> Floats:
        return self.capacity + _ROUNDING * self.per_machine

    @cached_property
    def _most(self) -> Floats:
        """The load that each pool can serve with every machine fully used."""
        return np.where(self.exist, self.size * self.requests_per_hour, np.inf)

    @cached_property
    def load_w_per_request(self) -> Floats:
        """What one request an hour adds to the draw of a machine that is on."""
        return _read_only((self.full_w - self.idle_w) / self.requests_per_hour * self.exist)

    @cached_property
    def least_w_per_request(self) -> Floats:
        """What a request adds to a pool that is off, if machines could be powered in part."""
        on_w = self.idle_w - self.settings.off_w
        return _read_only(on_w / self.per_machine * self.exist + self.load_w_per_request)

    @property
    def extra_w_per_request(self) -> Floats:
        """What one more request adds, on average."""
        return self.load_w_per_request if self.settings.always_on else self.least_w_per_request

    @cached_property
    def weights(self) -> Floats:
        """Each pool's capacity, as a share of the largest pool's."""
        capacity = self.capacity if self.exist else np.ones(len(self.size))
        return _read_only(capacity / float(capacity.max()))

    @property
    def weekly_starts(self) -> float:
        """The most starts that all pools together may make in any seven days."""
        limit = self.settings.max_starts_per_machine_day
        return np.inf if limit == "none" or not self.exist else 7 * limit * int(self.size.sum())

    def even(self, load: Floats | float, working: Bools) -> Floats:
        """Each server's part of a load, if the `working` pools are used equally."""
        return np.asarray(load * self.weights / (dot(self.weights, working) or 1))

    def overloaded(self, load: Floats) -> Bools:
        """Mark the pools whose load is past the utilisation limit with all their machines on."""
        return load > self._most_within

    def over_capacity(self, load: Floats) -> Floats:
        """The load that is too much even for every machine fully used.

        Such load is counted, and costs no energy.
        """
        return np.asarray(np.maximum(0, load - self._most))

    def whole(self, machines: Floats) -> Ints:
        """Fractions of machines rounded up, to at most each pool's size."""
        return np.minimum(np.ceil(machines - _ROUNDING), self.size).astype(np.int64)

    def powered(self, planned: Ints, load: Floats) -> Ints:
        """The machines that were `planned`, and any more that the load needs and the pool has."""
        return self.whole(np.maximum(planned, load / self.per_machine))

    def draw_w(
        self, powered: Ints, load: Floats, working: Bools, starts: Ints | Floats | int = 0
    ) -> Floats:
        """What each pool draws. Like the load, `starts` are a rate for an hour."""
        if not self.exist:
            return np.zeros(np.shape(load))
        settings = self.settings
        served = load - self.over_capacity(load)
        off_w = (self.size - powered) * working * settings.off_w
        starting_w = starts * settings.start_j / SECONDS_PER_HOUR
        return powered * self.idle_w + served * self.load_w_per_request + off_w + starting_w


def machines_of(network: Network, scenario: Scenario) -> Machines:
    return _machines_of(network, scenario.serving)


@lru_cache(maxsize=16)
def _machines_of(network: Network, pool: ServingSection) -> Machines:
    per_hour = pool.requests_per_machine_hour
    if pool.machine_requests_per_s:
        per_hour = pool.machine_requests_per_s * SECONDS_PER_HOUR
    size, idle_w, full_w, requests = (
        column[network.servers]
        for column in (
            network.equipped("machines", pool.machines),
            network.equipped("idle_w", pool.idle_w),
            network.equipped("full_w", pool.full_w),
            network.equipped("machine_requests_per_s", per_hour, SECONDS_PER_HOUR),
        )
    )
    return Machines(
        size=_read_only(size.astype(np.int64)),
        idle_w=_read_only(idle_w),
        full_w=_read_only(full_w),
        requests_per_hour=_read_only(requests),
        settings=pool,
    )


def _read_only(array: Array) -> Array:
    """Lock an array that policies are shown, and that the ledger and the limits rely on."""
    array.flags.writeable = False
    return array
