"""From port counters to utilisation, and to what the planner must make room for.

It is told the time, and never sleeps.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from common.arrays import Bools, Floats
from controller.accounts.real_load import true_link_loads
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.sdn.traffic_estimation import PortRates, estimate_rates
from controller.planning.loads.rates import ROUNDING, Rates, capacity_mbit_s, utilisation_limit
from controller.planning.plan import Plan
from controller.planning.situation import Metered, Situation
from controller.world.world import World

# Traffic under this share of the smallest link's capacity does not count, so that a quiet testbed
# plans as the simulator does.
_NOTABLE = 0.01
# While one pair is above this share of that capacity, no link is put to sleep, since it might soon
# have to be woken.
_HEAVY = 0.1
# A peak counts until the traffic has stayed below this share of it.
_LOW = 0.5
# Traffic must pass the rate that a plan made room for by this factor to raise another alarm.
_NOISE = 1.05
_WINDOW_READINGS = 3


class LinkMonitor:
    """Watches the load on the links, which is the matrix's peak plus what the ports count.

    `utilisation` is by arc, and is None if the map has no capacities. A surge begins when
    measured traffic takes a link over its limit, and lasts while the peaks that caused it count.
    `alarms` rises whenever a new plan is due. `peaks` has each link's highest utilisation since
    the last call of `take_peaks`.
    """

    def __init__(self, world: World, wiring: Wiring) -> None:
        self._world = world
        self._network = world.network
        routers = wiring.routers
        self._ports = [
            *(end for ends in wiring.link_ends().values() for end in ends),
            *((number, wired.server.port) for number, wired in enumerate(routers) if wired.server),
            *((number, wired.client.port) for number, wired in enumerate(routers) if wired.client),
        ]
        self._readings: deque[tuple[float, Floats]] = deque(maxlen=_WINDOW_READINGS)
        self._followed: tuple[Situation, Plan] | None = None
        self._steady_since = math.inf
        pairs = len(self._network.shortest_hops)
        self._peaks, self._high_at = np.zeros((2, 2, pairs))
        self._causes = np.zeros((2, pairs), dtype=bool)
        self._background, self._measured = np.zeros((2, 2 * len(self._network.links)))
        self._capacity = capacity_mbit_s(self._network, self._network.members)
        smallest = capacity_mbit_s(self._network, np.ones_like(self._network.members))
        self._notable_mbit_s = _NOTABLE * smallest.min(initial=np.inf)
        self._heavy_mbit_s = _HEAVY * smallest.min(initial=np.inf)
        self._overload, self._over_mbit_s, self._over_at = np.zeros((3, len(self._measured)))
        self.alarms = 0
        self.peaks = np.zeros(len(self._network.links))

    @property
    def plan(self) -> Plan | None:
        """The plan whose rollout ended last, or None before the first."""
        return self._followed[1] if self._followed else None

    @property
    def utilisation(self) -> Floats | None:
        return self._utilisation if self._network.bundles else None

    @property
    def limit(self) -> float:
        return min(1.0, utilisation_limit(self._followed[0].scenario)) if self._followed else 1.0

    @property
    def overloaded(self) -> Floats:
        """Each arc's peak utilisation since it went over the limit, or 0 if it is not overloaded.

        It stays overloaded until it has been under the limit for `sleep.calm_seconds`, or until
        its traffic has halved.
        """
        return np.maximum(self._overload, np.where(self._over, self._utilisation, 0))

    @property
    def _utilisation(self) -> Floats:
        return (self._background + self._measured) / self._capacity

    @property
    def _over(self) -> Bools:
        return self._utilisation > self.limit * ROUNDING

    @property
    def surging(self) -> bool:
        return bool(self._causes.any())

    def metered(self) -> Metered | None:
        if not (self._followed and self._peaks.any()):
            return None
        holding = self.surging or self._peaks.max() >= self._heavy_mbit_s
        kept = self._followed[1].routes.members(self._network) if holding else None
        return Metered(self._peaks[0].copy(), self._peaks[1].copy(), kept)

    def rerouting(self, plan: Plan) -> None:
        """Stop putting traffic down to pairs if this plan moves a path, until it is in effect.

        Bytes that were counted over two sets of paths would be put down to the wrong pairs.
        """
        if self.plan is None or not np.array_equal(self.plan.paths.routers, plan.paths.routers):
            self._steady_since = math.inf

    def follow(self, situation: Situation, plan: Plan, now: float) -> None:
        """Note that this plan is now in effect."""
        if self._steady_since > now:
            self._steady_since = now
            # Until the ports are read again, traffic is taken to be where the plan sent it.
            self._measured = self._planned_mbit_s(situation, plan)
        self._followed = situation, plan
        if self._network.bundles:
            link_loads = true_link_loads(self._world, situation.scenario, plan, content=False)
            self._background = link_loads.loads_mbit_s.max(axis=0)
            self._capacity = capacity_mbit_s(self._network, link_loads.members_on)

    def read(self, sent_bytes: Mapping[tuple[int, int], int], now: float) -> None:
        """Take the counters by router and port. A switch that did not answer has none."""
        counts = np.array([sent_bytes.get(port, np.nan) for port in self._ports], dtype=np.float64)
        self._readings.append((now, counts))
        earlier = list(self._readings)[:-1]
        if not (earlier and self._followed and self._network.bundles):
            return
        steady = [reading for reading in earlier if reading[0] >= self._steady_since]
        then, before = steady[0] if steady else earlier[-1]
        rates = np.nan_to_num(counts - before).clip(min=0) * 8e-6 / (now - then)
        arcs = len(self._measured)
        seen = PortRates(*np.split(rates, [arcs, arcs + len(self._network.servers)]))
        self._measured = seen.arcs
        self._track_overloads(now, self._followed[0].scenario.sleep.calm_seconds)
        if steady:
            self._note(seen, *self._followed, now)

    def take_peaks(self) -> Floats | None:
        peaks, self.peaks = self.peaks, np.zeros_like(self.peaks)
        return peaks if self._network.bundles else None

    def _track_overloads(self, now: float, calm_s: float) -> None:
        self.peaks = np.maximum(self.peaks, self._utilisation.reshape(-1, 2).max(axis=1))
        over = self._over & (self._measured >= self._notable_mbit_s)
        # The end of an overload is judged by the least rate that was too much, and not by a burst.
        least = np.where(
            self._overload > 0, np.minimum(self._over_mbit_s, self._measured), self._measured
        )
        self._over_at[over], self._over_mbit_s[over] = now, least[over]
        lasting = (now - self._over_at < calm_s) & (self._measured >= _LOW * self._over_mbit_s)
        self._overload = np.maximum(self._overload, over * self._utilisation) * lasting

    def _note(self, seen: PortRates, situation: Situation, plan: Plan, now: float) -> None:
        rates = np.zeros_like(self._peaks)
        if seen.arcs.max(initial=0) >= self._notable_mbit_s:
            rates = estimate_rates(self._network, plan.paths, seen)
            rates *= rates >= self._notable_mbit_s / 10
        self._high_at[rates >= _LOW * self._peaks] = now
        calm = now - self._high_at >= situation.scenario.sleep.calm_seconds
        self._peaks = np.where(calm, rates, np.maximum(self._peaks, rates))
        self._high_at[calm] = now
        was_surging = self.surging
        self._causes[calm] = False
        hot = self._over & (seen.arcs >= self._notable_mbit_s)
        if self.surging:
            # During a surge, only more than the plan has made room for calls for another plan.
            hot &= seen.arcs > _NOISE * self._planned_mbit_s(situation, plan)
        causes = rates * self._crossing(plan, hot)
        self._causes |= causes > causes.max() / 10
        asleep = (
            plan.routes.members(self._network) < self._network.members * situation.usable
        ).any()
        if (causes.any() and asleep) or was_surging != self.surging:
            self.alarms += 1

    def _planned_mbit_s(self, situation: Situation, plan: Plan) -> Floats:
        if (known := situation.metered) is None:
            return np.zeros_like(self._measured)
        rates = Rates.of(self._network, None, known.down_mbit_s, known.up_mbit_s)
        return np.asarray(rates.loads(self._network, plan.routes.every_path)[0])

    def _crossing(self, plan: Plan, arcs: Bools) -> Bools:
        """Mark the pairs whose traffic takes one of these arcs, to the server and from it."""
        paths = plan.paths
        forward = paths.arcs(self._network)
        by_hop = np.repeat(np.arange(len(paths.hops)), paths.hops)
        return np.array(
            [np.bincount(by_hop, arcs[way], len(paths.hops)) > 0 for way in (forward, forward ^ 1)]
        )
