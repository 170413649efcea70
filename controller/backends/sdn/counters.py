"""Everything that the daemon counts, saved before anyone sees it so that no counter goes back."""

import secrets
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from agents.protocol import Counter, Role, Tally
from common.arrays import Floats, Ints
from controller.accounts.latency import Latencies, latency_counts
from controller.accounts.ledger import Entry
from controller.accounts.totals import ratio
from controller.backends.sdn.monotonic import MonotonicCounters
from controller.daemon.state.hours import Hours
from controller.daemon.state.store import Store
from controller.planning.plan import Plan, Situation
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from controller.world.world import World


class Counters:
    def __init__(self, world: World, store: Store) -> None:
        self._network, self._store = world.network, store
        saved = {
            key: MonotonicCounters(**value) for key, value in (store.load("counters") or {}).items()
        }
        self._by_source: dict[str, MonotonicCounters] = defaultdict(MonotonicCounters, saved)
        self.hours, self._sampled = Hours(world, store, self.outside), world.demand.sampled
        self.ledger = self.hours.ledger
        self.controller, self._boot = self._by_source["controller"], secrets.token_hex(8)
        self._requests_at_epoch = self._requests()
        self.failed_at: dict[int, float] = {}  # when each client last told of a failed request
        self.peak_utilisation: float = store.load("peak_utilisation") or 0.0
        self._ports_read_at: float | None = None
        self.port_rates_bytes_s: dict[tuple[int, int], float] = {}

    def counts(self, role: Role, router: int) -> MonotonicCounters:
        return self._by_source[f"{role}/{router}"]

    def total(self, role: Role, counter: Counter) -> int:
        return sum(self.counts(role, router)[counter] for router in self._routers_of(role))

    def sent_bytes(self, router: int, port: int) -> int:
        return self._by_source[f"ports/{router}"][str(port)]

    @property
    def hit_rate(self) -> float:
        if not (self._sampled and (outside := self.outside)):
            return ratio(*self._requests())
        # A sample weighs as much as the real requests that it stands for.
        items = max(0, self.ledger.totals.served - outside.load.requests)
        hits = items * ratio(self.total("client", "served_by_cache"), self.total("client", "ok"))
        return ratio(hits + outside.hits, items + outside.load.requests)

    @property
    def load(self) -> Load:
        """Of items, since the start, as the clients and the origins have counted it."""
        served = [self.counts("origin", router)["served"] for router in self._routers_of("origin")]
        return Load(
            self.total("client", "ok"),
            np.array(served, dtype=np.float64),
            self.total("client", "failed"),
        )

    @property
    def outside(self) -> ApplicationTraffic:
        """Since the start, as the clients' routers and the origins have counted them."""

        def at(role: Role, routers: Ints, counter: Counter) -> Floats:
            return np.array([float(self.counts(role, one)[counter]) for one in routers.tolist()])

        clients, servers = self._network.clients, self._network.servers
        failed = at("router", clients, "outside_failed")
        requests = at("router", clients, "outside_ok") + failed
        missed = requests - at("router", clients, "outside_hit")
        return ApplicationTraffic(requests, failed, missed, at("origin", servers, "outside_served"))

    def served(self, router: int) -> int:
        """By its origin: items and outside requests."""
        counts = self.counts("origin", router)
        return counts["served"] + counts["outside_served"]

    @property
    def real_requests(self) -> tuple[int, int]:
        """Served and failed. What a sample stands for is known once its hour is booked."""
        if self._sampled:
            return round(self.ledger.totals.served), round(self.ledger.totals.failed)
        load = self.load + self.outside.load
        return round(load.requests), round(load.failed)

    @property
    def latencies(self) -> Latencies:
        return Latencies.of(
            [self.counts("client", router) for router in self._routers_of("client")]
        )

    def by_router(self, role: Role, counter: Counter) -> Ints:
        counts = np.zeros(self._network.size, dtype=np.int64)
        for router in self._routers_of(role):
            counts[router] = self.counts(role, router)[counter]
        return counts

    def open_hour(self, situation: Situation, plan: Plan, blind_plans: Mapping[str, Plan]) -> Entry:
        before, self._requests_at_epoch = self._requests_at_epoch, self._requests()
        hits, requests = np.subtract(self._requests_at_epoch, before).tolist()
        if requests:
            self.hours.note_hit_rate(hits / requests)
        return self.hours.open(situation, plan, blind_plans, self.load)

    def count_agents(self, tallies: Mapping[tuple[Role, int], Tally]) -> None:
        for (role, router), tally in tallies.items():
            counts = {str(name): count for name, count in tally.counts.items()} | latency_counts(
                tally
            )
            source = self.counts(role, router)
            failed = source["failed"] + source["outside_failed"]
            source.read(tally.boot, counts)
            if source["failed"] + source["outside_failed"] > failed:
                self.failed_at[router] = time.monotonic()
        self._save()

    def count_unsent(self, router: int, requests: int) -> None:
        """Those of a client that is down. They have failed, though it never made them."""
        if requests:
            source = self.counts("client", router)
            source.totals["failed"] = source["failed"] + requests
            self.failed_at[router] = time.monotonic()
            self._save()

    def note_utilisation(self, peak: float) -> bool:
        """True if no link was ever measured so high."""
        if higher := peak > self.peak_utilisation:
            self.peak_utilisation = peak
            self._store.save(peak_utilisation=peak)
        return higher

    def count_rest(
        self, sent: Mapping[tuple[int, int], int], controller_counts: Mapping[str, int]
    ) -> None:
        """Take the ports' counters and the controller's own."""
        self.controller.read(self._boot, controller_counts)
        now, self.port_rates_bytes_s = time.monotonic(), {}
        for (router, port), count in sent.items():
            before = self.sent_bytes(router, port)
            self._by_source[f"ports/{router}"].read("", {str(port): count})
            if self._ports_read_at is not None:
                risen = self.sent_bytes(router, port) - before
                self.port_rates_bytes_s[router, port] = risen / (now - self._ports_read_at)
        self._ports_read_at = now
        self._save()

    def _save(self) -> None:
        self._store.save(counters={key: vars(source) for key, source in self._by_source.items()})

    def _requests(self) -> tuple[int, int]:
        """Hits and good requests, of all that crossed the network."""
        hits, good = self.total("client", "served_by_cache"), self.total("client", "ok")
        outside = self.outside
        return hits + round(outside.hits), good + round(outside.load.requests)

    def _routers_of(self, role: Role) -> Iterable[int]:
        network = self._network
        routers = {"client": network.clients, "origin": network.servers}.get(role)
        return range(network.size) if routers is None else routers.tolist()
