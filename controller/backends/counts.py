"""What the agents have counted, at one moment or between two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from agents.protocol import LATENCY_BOUNDS_S, Counter, Role, Tally
from common.arrays import Floats, Ints
from controller.accounts.delivered import Delivered
from controller.accounts.latency import Latencies
from controller.world.demand.application import ApplicationTraffic
from controller.world.network import Network
from controller.world.pools import Load

_LATENCY_BUCKETS = [f"latency {bound}" for bound in (*LATENCY_BOUNDS_S, "more")]
_LATENCY_SUM = "latency sum us"
_Table = dict[Role, dict[int, dict[str, int]]]


def counters_in(tally: Tally) -> dict[str, int]:
    """An agent's counters by name, with one for each bucket of its latency histogram."""
    counters = {str(name): count for name, count in tally.counts.items()}
    if tally.latencies is not None:
        counters |= dict(zip(_LATENCY_BUCKETS, tally.latencies, strict=False))
        counters[_LATENCY_SUM] = tally.latency_sum_us or 0
    return counters


def is_of_application(counter: str) -> bool:
    return counter.startswith("outside_")


@dataclass(frozen=True)
class Counts:
    """Counts by the agent's role, its router and the counter's name. A missing one is 0."""

    by_role: Mapping[Role, Mapping[int, Mapping[str, int]]] = field(default_factory=dict)

    def of(self, role: Role, router: int, counter: str) -> int:
        return self.by_role.get(role, {}).get(router, {}).get(counter, 0)

    def at(self, role: Role, routers: Ints, counter: Counter) -> Floats:
        return np.array([float(self.of(role, router, counter)) for router in routers.tolist()])

    def total(self, role: Role, counter: str) -> int:
        return sum(counts.get(counter, 0) for counts in self.by_role.get(role, {}).values())

    def __add__(self, other: "Counts") -> "Counts":
        return self._plus(other, 1)

    def __sub__(self, other: "Counts") -> "Counts":
        return self._plus(other, -1)

    def only(self, wanted: Callable[[str], bool]) -> "Counts":
        """Keep the counters whose names are wanted, and the agents that have any of those."""
        by_role: _Table = {}
        for role, agents in self.by_role.items():
            for router, counts in agents.items():
                if kept := {name: count for name, count in counts.items() if wanted(name)}:
                    by_role.setdefault(role, {})[router] = kept
        return Counts(by_role)

    def items(self, network: Network) -> Load:
        """The requests for catalogue items, as the clients and the origins counted them."""
        served = self.at("origin", network.servers, "served")
        return Load(self.total("client", "ok"), served, self.total("client", "failed"))

    def application(self, network: Network) -> ApplicationTraffic:
        """The application traffic, as the clients' routers and the origins counted it."""
        failed = self.at("router", network.clients, "outside_failed")
        requests = self.at("router", network.clients, "outside_ok") + failed
        missed = requests - self.at("router", network.clients, "outside_hit")
        served = self.at("origin", network.servers, "outside_served")
        return ApplicationTraffic(requests, failed, missed, served)

    def delivered(self) -> Delivered:
        """The requests for items that were played, and the chunks that were moved, with no hops."""
        failed = self.total("client", "failed")
        return Delivered(
            requests=self.total("client", "ok") + failed,
            failed=failed,
            hits=self.total("client", "served_by_cache"),
            transfers=self.total("router", "prefetched") + self.total("router", "handed_over"),
        )

    def latencies(self) -> Latencies:
        counts = tuple(self.total("client", bucket) for bucket in _LATENCY_BUCKETS)
        return Latencies(counts, self.total("client", _LATENCY_SUM) / 1e6)

    def served_by(self, router: int) -> int:
        """The requests of both kinds that the origin at that router took."""
        return self.of("origin", router, "served") + self.of("origin", router, "outside_served")

    def _plus(self, other: "Counts", sign: int) -> "Counts":
        by_role: _Table = {
            role: {router: dict(counts) for router, counts in agents.items()}
            for role, agents in self.by_role.items()
        }
        for role, agents in other.by_role.items():
            for router, counts in agents.items():
                sums = by_role.setdefault(role, {}).setdefault(router, {})
                for name, count in counts.items():
                    sums[name] = sums.get(name, 0) + sign * count
        return Counts(by_role)
