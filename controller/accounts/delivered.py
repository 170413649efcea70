"""What became of an hour's requests, simulated or live."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints
from controller.planning.plan import Plan
from controller.planning.routing import shortest
from controller.world.demand.application import ApplicationTraffic
from controller.world.network import Network
from controller.world.paths import Paths
from controller.world.pools import Load

Counts = Ints | Floats


@dataclass
class Delivered:
    """A packet is a request or transfer at one router. The baseline: shortest paths, no cache."""

    requests: int = 0
    failed: int = 0
    hits: int = 0
    hops: int = 0
    baseline_hops: int = 0
    green_packets: float = 0
    brown_packets: float = 0
    baseline_brown_packets: float = 0
    transfers: int = 0
    transfer_hops: int = 0
    round_trip_ms: float = 0
    max_round_trip_ms: float = 0
    outside: int = 0

    def scale_to(self, real: Load, outside: float = 0) -> None:
        """From a sample to the real requests. Transfers were no sample.

        Nor were the good `outside` requests, whose hops cannot be told from the sample's.
        """
        played = self.requests - self.failed
        factor = real.requests / max(1, played)
        self.hits, self.round_trip_ms = round(self.hits * factor), self.round_trip_ms * factor
        factor = (real.requests + outside) / max(1, played + outside)
        self.requests, self.failed = round(real.requests + real.failed), round(real.failed)
        self.hops = round(self.hops * factor)
        self.baseline_hops = round(self.baseline_hops * factor)
        for name in ("green_packets", "brown_packets", "baseline_brown_packets"):
            setattr(self, name, getattr(self, name) * factor)

    def add_outside(self, network: Network, plan: Plan, outside: ApplicationTraffic) -> None:
        """After any scaling. Their hops and packets are in the caches' counts already."""
        requests, failed = round(outside.requests.sum()), round(outside.failed.sum())
        self.outside = requests
        self.requests, self.failed = self.requests + requests, self.failed + failed
        self.hits += round(outside.hits)
        good = outside.requests - outside.failed
        self._add_round_trips(network, plan, outside.spread(good, plan.serving.shares).ravel())

    def add_direct(self, plan: Plan, by_pair: Counts) -> Floats:
        """A client whose router's agent is silent passes every cache by. Returns the visits."""
        paths = plan.paths
        self.hops += round(float(by_pair @ np.diff(paths.starts)))
        return np.bincount(paths.routers, by_pair[paths.pairs], len(plan.awake)).astype(np.float64)

    def weigh(
        self, network: Network, plan: Plan, visits: Counts, asked: Counts, sent: Counts
    ) -> None:
        """From the `visits` by router, and by pair the requests that named it and that took it."""
        fewest, brown = _shortest(network), 1 - plan.green_ratio
        # One hop from the client to its router, and one from the last router to the server.
        self.baseline_hops = round(float(asked @ (network.shortest_hops + 2)))
        self.green_packets = float(visits @ plan.green_ratio)
        self.brown_packets = float(visits @ brown)
        per_pair = np.add.reduceat(brown[fewest.routers], fewest.starts[:-1])
        self.baseline_brown_packets = float(asked @ per_pair)
        self._add_round_trips(network, plan, sent)

    def _add_round_trips(self, network: Network, plan: Plan, sent: Counts) -> None:
        used = (sent > 0) & plan.paths.joined
        round_trips_ms = plan.paths.round_trip_ms(network)[used]
        self.round_trip_ms += float(sent[used] @ round_trips_ms)
        self.max_round_trip_ms = float(round_trips_ms.max(initial=self.max_round_trip_ms))


@lru_cache(maxsize=4)
def _shortest(network: Network) -> Paths:
    return shortest.route(network, network.graph, np.zeros(network.size), 0)
