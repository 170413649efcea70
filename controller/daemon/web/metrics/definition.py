"""What a metric is, and the readers that several groups of them share."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from agents.protocol import Role
from common.arrays import Bools, Floats, Ints
from controller.accounts.latency import Latencies
from controller.daemon.engine import ActivePlan, Engine

Samples = Iterable[tuple[Sequence[str], float]]
Reader = Callable[[Engine], Samples | float | Latencies]
Entry = tuple[str, Reader]  # a help text, and how to read the samples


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
    """A group's keys are in Prometheus's notation, like `link_powered{router,neighbour}`."""
    for key, (text, read) in group.items():
        name, *labels = re.findall(r"\w+", key)
        yield Definition(f"sunward_{name}", tuple(labels), text, read)


def of_plan(text: str, read: Callable[[Engine, ActivePlan], Samples | float]) -> Entry:
    """Of the plan in effect, so with no samples before the first."""
    return text, lambda e: read(e, e.current) if e.current else ()


def always(text: str, read: Reader) -> Entry:
    return text, read


def by_router(engine: Engine, values: Floats | Ints | Bools) -> Samples:
    return zip(([name] for name in engine.world.network.names), values.tolist(), strict=True)


def tallied(engine: Engine, role: Role, field: str) -> Samples:
    connected = engine.agents.connected[role].values()
    values = ((agent.name, getattr(agent.tally, field, None)) for agent in connected)
    return [([name], value) for name, value in values if value is not None]
