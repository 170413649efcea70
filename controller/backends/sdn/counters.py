"""The counters of the agents, the ports and the controller, added up across their restarts."""

import secrets
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

from agents.protocol import Role, Tally
from controller.backends.counts import Counts, counters_in
from controller.backends.interface import Storage

# A switch port is named by its router and its number.
Port = tuple[int, int]


@dataclass
class MonotonicCounters:
    """Totals that only rise, kept from counters that start again when their owner does."""

    boot: str = ""
    last: dict[str, int] = field(default_factory=dict)
    totals: dict[str, int] = field(default_factory=dict)

    def read(self, boot: str, counts: Mapping[str, int]) -> None:
        if boot != self.boot:
            self.boot = boot
            self.last = {}
        for name, count in counts.items():
            last = self.last.get(name, 0)
            self.totals[name] = self[name] + (count - last if count >= last else count)
            self.last[name] = count

    def __getitem__(self, name: str) -> int:
        return self.totals.get(name, 0)


def agents_counts(by_source: Mapping[str, MonotonicCounters]) -> Counts:
    """Copy the agents' totals out of those of all sources, which are named like `client/3`."""
    by_role: dict[Role, dict[int, dict[str, int]]] = {role: {} for role in get_args(Role)}
    for source, counters in by_source.items():
        kind, _, router = source.partition("/")
        for role, agents in by_role.items():
            if role == kind:
                agents[int(router)] = dict(counters.totals)
    return Counts(by_role)


class Counters:
    """Holds the running totals, and stores each before it is seen, so none goes back in a crash.

    `agents` is a frozen copy of the agents' totals. `failed_at` has the time at which each client
    last told of a failed request.
    """

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        stored = storage.load("counters", dict[str, MonotonicCounters]) or {}
        self._by_source: dict[str, MonotonicCounters] = defaultdict(MonotonicCounters, stored)
        self._boot = secrets.token_hex(8)
        self._ports_read_at: float | None = None
        self.agents = agents_counts(self._by_source)
        self.controller = self._by_source["controller"]
        self.failed_at: dict[int, float] = {}
        self.port_rates_bytes_s: dict[Port, float] = {}
        self.peak_utilisation = storage.load("peak_utilisation", float) or 0.0

    def sent_bytes(self, router: int, port: int) -> int:
        return self._by_source[f"ports/{router}"][str(port)]

    def count_agents(self, tallies: Mapping[tuple[Role, int], Tally], now: float) -> None:
        for (role, router), tally in tallies.items():
            source = self._by_source[f"{role}/{router}"]
            failed = source["failed"] + source["outside_failed"]
            source.read(tally.boot, counters_in(tally))
            if source["failed"] + source["outside_failed"] > failed:
                self.failed_at[router] = now
        self._publish()

    def count_unsent(self, router: int, requests: int, now: float) -> None:
        """Count the requests of a client that is down as failed, though it never made them."""
        if requests:
            source = self._by_source[f"client/{router}"]
            source.totals["failed"] = source["failed"] + requests
            self.failed_at[router] = now
            self._publish()

    def count_ports_and_controller(
        self, sent: Mapping[Port, int], controller_counts: Mapping[str, int], now: float
    ) -> None:
        self.controller.read(self._boot, controller_counts)
        self.port_rates_bytes_s = {}
        for (router, port), count in sent.items():
            before = self.sent_bytes(router, port)
            self._by_source[f"ports/{router}"].read("", {str(port): count})
            if self._ports_read_at is not None:
                risen = self.sent_bytes(router, port) - before
                self.port_rates_bytes_s[router, port] = risen / (now - self._ports_read_at)
        self._ports_read_at = now
        self._storage.save(counters=self._by_source)

    def note_utilisation(self, peak: float) -> bool:
        """Keep the highest utilisation of any link, and return True if this is a new record."""
        if peak <= self.peak_utilisation:
            return False
        self.peak_utilisation = peak
        self._storage.save(peak_utilisation=peak)
        return True

    def _publish(self) -> None:
        self._storage.save(counters=self._by_source)
        self.agents = agents_counts(self._by_source)
