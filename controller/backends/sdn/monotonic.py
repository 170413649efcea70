"""Totals that only rise, kept from counters that start again when their owner does."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass
class MonotonicCounters:
    boot: str = ""
    last: dict[str, int] = field(default_factory=dict)
    totals: dict[str, int] = field(default_factory=dict)

    def read(self, boot: str, counts: Mapping[str, int]) -> None:
        if boot != self.boot:
            self.boot, self.last = boot, {}
        for name, count in counts.items():
            last = self.last.get(name, 0)
            self.totals[name] = self[name] + (count - last if count >= last else count)
            self.last[name] = count

    def __getitem__(self, name: str) -> int:
        return self.totals.get(name, 0)
