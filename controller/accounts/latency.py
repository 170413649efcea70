"""How long the clients' requests took, as a histogram."""

from dataclasses import dataclass

import numpy as np

from agents.protocol import LATENCY_BOUNDS_S


@dataclass(frozen=True)
class Latencies:
    """Counts of requests up to each of LATENCY_BOUNDS_S and beyond, and their total time."""

    counts: tuple[int, ...] = (0,) * (len(LATENCY_BOUNDS_S) + 1)
    sum_s: float = 0

    def __add__(self, other: "Latencies") -> "Latencies":
        counts = tuple(a + b for a, b in zip(self.counts, other.counts, strict=True))
        return Latencies(counts, self.sum_s + other.sum_s)

    @property
    def mean_ms(self) -> float | None:
        return 1000 * self.sum_s / sum(self.counts) if any(self.counts) else None

    def quantile_ms(self, share: float) -> float | None:
        """Interpolate a quantile within its bucket, as Prometheus does, up to the last bound."""
        if not any(self.counts):
            return None
        below = np.cumsum([0, *self.counts[:-1]]) / sum(self.counts)
        return 1000 * float(np.interp(share, below, [0, *LATENCY_BOUNDS_S]))

    def figures(self) -> dict[str, float | None]:
        """The latencies under their keys in a result."""
        return {
            "mean_latency_ms": self.mean_ms,
            "median_latency_ms": self.quantile_ms(0.5),
            "p95_latency_ms": self.quantile_ms(0.95),
        }
