"""What became of an hour's requests, simulated or live."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from common.arrays import Floats, Ints
from controller.accounts.totals import ratio
from controller.planning.plan import Plan
from controller.planning.routing import shortest
from controller.world.demand.application import ApplicationTraffic
from controller.world.network import Network
from controller.world.paths import Paths
from controller.world.pools import Load

Numbers = Ints | Floats
# Round trips are counted in bins of a tenth of a millisecond. The last bin takes all longer ones.
_BINS_PER_MS = 10
_LAST_BIN = 10_000


@dataclass
class Delivered:
    """Numbers of requests, and of the transfers that fill caches.

    A packet is one request or transfer at one router. The baseline has shortest paths and no
    caches. `round_trip_ms` is summed over the requests, and `round_trips` is their histogram.
    """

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
    application_requests: int = 0
    round_trips: Floats = field(default_factory=lambda: np.zeros(0), compare=False)

    @property
    def served(self) -> int:
        return self.requests - self.failed

    @property
    def hit_rate(self) -> float:
        return ratio(self.hits, self.served)

    def round_trip_quantile_ms(self, share: float) -> float:
        """The round trip that this share of the requests keep within, to a tenth of a ms."""
        if not self.round_trips.any():
            return 0.0
        within = np.cumsum(self.round_trips)
        found = int(within.searchsorted(share * within[-1]))
        if found == _LAST_BIN:
            return self.max_round_trip_ms
        return min(found / _BINS_PER_MS, self.max_round_trip_ms)

    def scale_to(self, real: Load, unsampled: float = 0) -> None:
        """Scale the counts of a sample up to the real requests. Transfers stay as they are.

        `unsampled` is the number of good application requests, whose hops and packets are mixed
        in with the sample's and must not be multiplied.
        """
        played = self.served
        factor = real.requests / max(1, played)
        self.hits = round(self.hits * factor)
        self.round_trip_ms *= factor
        self.round_trips = self.round_trips * factor
        factor = (real.requests + unsampled) / max(1, played + unsampled)
        self.requests = round(real.requests + real.failed)
        self.failed = round(real.failed)
        self.hops = round(self.hops * factor)
        self.baseline_hops = round(self.baseline_hops * factor)
        for name in ("green_packets", "brown_packets", "baseline_brown_packets"):
            setattr(self, name, getattr(self, name) * factor)

    def add_application(self, traffic: ApplicationTraffic) -> None:
        """Count the requests of application traffic. Call it after any scaling of a sample."""
        self.application_requests = round(traffic.requests.sum())
        self.requests += self.application_requests
        self.failed += round(traffic.failed.sum())
        self.hits += round(traffic.hits)

    def add_direct(self, plan: Plan, by_pair: Numbers) -> Floats:
        """Add the hops of requests that pass every cache by, and return their visits by router.

        A client's requests do that while its router's agent is silent.
        """
        paths = plan.paths
        self.hops += round(float(by_pair @ np.diff(paths.starts)))
        return np.bincount(paths.routers, by_pair[paths.pairs], len(plan.awake)).astype(np.float64)

    def add_packets(
        self, network: Network, plan: Plan, visits: Numbers, asked: Numbers, sent: Numbers
    ) -> None:
        """Work out the green and brown packets, the baseline and the round trips.

        `visits` has the packets at each router. For each pair of a client and a server, `asked`
        has the requests that named that server, and `sent` those that went there.
        """
        self.add_round_trips(network, plan, sent)
        if not network.has_map:  # No router sees a packet, and hops are not known.
            self.hops = 0
            return
        fewest = _shortest(network)
        brown = 1 - plan.green_ratio
        # The two more hops are the client's to its router, and the last router's to the server.
        self.baseline_hops = round(float(asked @ (network.shortest_hops + 2)))
        self.green_packets = float(visits @ plan.green_ratio)
        self.brown_packets = float(visits @ brown)
        per_pair = np.add.reduceat(brown[fewest.routers], fewest.starts[:-1])
        self.baseline_brown_packets = float(asked @ per_pair)

    def add_round_trips(self, network: Network, plan: Plan, sent: Numbers) -> None:
        """Add the round trips of the requests that were `sent`, by pair of client and server."""
        used = (sent > 0) & plan.paths.joined
        round_trips_ms = plan.paths.round_trip_ms(network)[used]
        self.round_trip_ms += float(sent[used] @ round_trips_ms)
        self.max_round_trip_ms = float(round_trips_ms.max(initial=self.max_round_trip_ms))
        bins = np.minimum(round_trips_ms * _BINS_PER_MS + 0.5, _LAST_BIN).astype(np.int64)
        histogram = np.asarray(np.bincount(bins, sent[used]), dtype=np.float64)
        self.round_trips = merged_histograms(self.round_trips, histogram)


def merged_histograms(one: Floats, other: Floats) -> Floats:
    """The sum of two histograms, each of which ends at its last bin in use."""
    shorter, longer = sorted((one, other), key=len)
    merged = longer.copy()
    merged[: len(shorter)] += shorter
    return merged


@lru_cache(maxsize=4)
def _shortest(network: Network) -> Paths:
    return shortest.route(network, network.graph, np.zeros(network.size), 0)
