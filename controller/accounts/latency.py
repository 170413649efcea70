"""How long the clients' requests took, as a histogram."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from agents.protocol import LATENCY_BOUNDS_S, Tally
from controller.backends.sdn.monotonic import MonotonicCounters

_BUCKETS = [f"latency {bound}" for bound in (*LATENCY_BOUNDS_S, "more")]
_SUM = "latency sum us"


def latency_counts(tally: Tally) -> dict[str, int]:
    """As named counters."""
    if tally.latencies is None:
        return {}
    return dict(zip(_BUCKETS, tally.latencies, strict=False)) | {_SUM: tally.latency_sum_us or 0}


@dataclass(frozen=True)
class Latencies:
    """`counts` has an entry for each of LATENCY_BOUNDS_S, and one for the rest."""

    counts: tuple[int, ...] = (0,) * len(_BUCKETS)
    sum_s: float = 0

    @classmethod
    def of(cls, sources: list[MonotonicCounters]) -> Self:
        counts = tuple(sum(counts_of[name] for counts_of in sources) for name in _BUCKETS)
        return cls(counts, sum(counts_of[_SUM] for counts_of in sources) / 1e6)

    def __sub__(self, other: "Latencies") -> "Latencies":
        return Latencies(
            tuple(np.subtract(self.counts, other.counts).tolist()), self.sum_s - other.sum_s
        )

    @property
    def mean_ms(self) -> float | None:
        return 1000 * self.sum_s / sum(self.counts) if any(self.counts) else None

    def quantile_ms(self, share: float) -> float | None:
        """Linear within a bucket, as in Prometheus. At most the last bound."""
        if not any(self.counts):
            return None
        below = np.cumsum([0, *self.counts[:-1]]) / sum(self.counts)
        return 1000 * float(np.interp(share, below, [0, *LATENCY_BOUNDS_S]))
