"""What a metric is, and the readers that several groups of them share."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from agents.protocol import Role
from common.arrays import Bools, Floats, Ints
from controller.accounts.latency import Latencies
from controller.daemon.snapshot import ActivePlan, Snapshot

Samples = Iterable[tuple[Sequence[str], float]]
Reader = Callable[[Snapshot], Samples | float | Latencies]
# A metric is declared by its help text and the reader of its samples.
Entry = tuple[str, Reader]


@dataclass(frozen=True)
class Definition:
    name: str
    labels: tuple[str, ...]
    help: str
    read: Reader

    @property
    def kind(self) -> Literal["counter", "gauge", "histogram"]:
        if self.name.endswith("_latency_seconds"):
            return "histogram"
        return "counter" if self.name.endswith("_total") else "gauge"


def define(group: Mapping[str, Entry]) -> Iterator[Definition]:
    """Define a group's metrics from keys in Prometheus's notation, like `router_awake{router}`."""
    for key, (text, read) in group.items():
        name, *labels = re.findall(r"\w+", key)
        yield Definition(f"sunward_{name}", tuple(labels), text, read)


def of_plan(text: str, read: Callable[[Snapshot, ActivePlan], Samples | float]) -> Entry:
    """Declare a metric that needs a plan in effect, and so has no samples before the first."""
    return text, lambda snapshot: read(snapshot, snapshot.current) if snapshot.current else ()


def always(text: str, read: Reader) -> Entry:
    return text, read


def only_if(applies: Callable[[Snapshot], bool], group: Mapping[str, Entry]) -> dict[str, Entry]:
    """Declare metrics of things that some runs lack. There, a 0 would pass for a measurement."""

    def guarded(read: Reader) -> Reader:
        return lambda snapshot: read(snapshot) if applies(snapshot) else ()

    return {key: (text, guarded(read)) for key, (text, read) in group.items()}


def has_map(snapshot: Snapshot) -> bool:
    return snapshot.world.network.has_map


def has_switches(snapshot: Snapshot) -> bool:
    """Whether there are switches, and with them agents, caches and clients that are played."""
    return snapshot.status.steering is None


def by_pool(snapshot: Snapshot, values: Floats | Ints | Bools) -> Samples:
    network = snapshot.world.network
    return zip(([name] for name in network.named(network.servers)), values.tolist(), strict=True)


def by_router(snapshot: Snapshot, values: Floats | Ints | Bools) -> Samples:
    return zip(([name] for name in snapshot.world.network.names), values.tolist(), strict=True)


def tallied(snapshot: Snapshot, role: Role, field: str) -> Samples:
    """One field of the last tally of each agent in that role, where the agent gives it."""
    for router, tally in snapshot.status.tallies(role).items():
        if (value := getattr(tally, field)) is not None:
            yield [snapshot.world.network.names[router]], value
