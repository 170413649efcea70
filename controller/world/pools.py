"""A server is a pool of machines, whose draw follows its load. Loads are requests in an hour."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Floats, Ints
from controller.scenario.model import ServingSection

_ROUNDING = 1e-6  # of a machine, so that a solver's last digits power no extra one


@dataclass(frozen=True, eq=False)
class Load:
    """One hour's requests: all that clients made, and those that reached each server."""

    requests: float
    by_server: Floats

    @property
    def miss_share(self) -> float:
        return min(1.0, float(self.by_server.sum()) / self.requests) if self.requests else 1.0


def capacity(pool: ServingSection) -> float:
    """The most that a pool takes within its utilisation."""
    return pool.machines * _per_machine(pool) if pool.machines else np.inf


def machines_for(pool: ServingSection, load: Floats) -> Ints:
    """More than the pool has, if it is overloaded: no request is served for free."""
    needed = np.ceil(load / _per_machine(pool) - _ROUNDING).astype(np.int64)
    return np.maximum(needed, pool.machines * pool.always_on) * (pool.machines > 0)


def powered(pool: ServingSection, planned: Ints, load: Floats) -> Ints:
    """The machines that were `planned`, and any more that the load needs."""
    return np.maximum(planned, machines_for(pool, load))


def draw_w(pool: ServingSection, planned: Ints, load: Floats) -> Floats:
    return powered(pool, planned, load) * float(pool.idle_w) + load * _load_w_per_request(pool)


def least_w_per_request(pool: ServingSection) -> float:
    """If machines could be powered in part."""
    return pool.idle_w / _per_machine(pool) * (pool.machines > 0) + _load_w_per_request(pool)


def extra_w_per_request(pool: ServingSection) -> float:
    """What one more request adds, on average."""
    return _load_w_per_request(pool) if pool.always_on else least_w_per_request(pool)


def _load_w_per_request(pool: ServingSection) -> float:
    return (pool.full_w - pool.idle_w) / pool.requests_per_machine_hour * (pool.machines > 0)


def _per_machine(pool: ServingSection) -> float:
    return pool.requests_per_machine_hour * pool.max_utilisation
