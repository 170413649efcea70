"""Outside requests: those for anything but a catalogue item, which only a live run has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.arrays import Floats
from controller.world.pools import Load

PAST_HOURS = 3


@dataclass(frozen=True, eq=False)
class ApplicationTraffic:
    """By client: all `requests`, those that `failed`, and those that no cache answered.

    `served` is by server. They are real requests, and never a sample.
    """

    requests: Floats
    failed: Floats
    missed: Floats
    served: Floats

    @classmethod
    def none(cls, clients: int, servers: int) -> Self:
        return cls(*map(np.zeros, (clients, clients, clients, servers)))

    @classmethod
    def restored(cls, dumped: Sequence[Sequence[float]]) -> Self:
        return cls(*(np.array(counts, dtype=np.float64) for counts in dumped))

    @classmethod
    def expected(cls, past: Sequence["ApplicationTraffic"]) -> Self | None:
        """The last hour's, or the median of the last three if that is more. None for none.

        So machines are powered as soon as a load has come, and outlast one quiet hour.
        """
        if not any(past):
            return None
        by_field = zip(*(vars(hour).values() for hour in past[-PAST_HOURS:]), strict=True)
        hours = (np.pad(counts, ((PAST_HOURS - len(counts), 0), (0, 0))) for counts in by_field)
        return cls(*(np.maximum(counts[-1], np.median(counts, axis=0)) for counts in hours)) or None

    def dump(self) -> list[list[float]]:
        return [counts.tolist() for counts in vars(self).values()]

    def __bool__(self) -> bool:
        return bool(self.requests.any() or self.served.any())

    def __sub__(self, other: "ApplicationTraffic") -> "ApplicationTraffic":
        return ApplicationTraffic(
            *(getattr(self, name) - getattr(other, name) for name in vars(self))
        )

    @property
    def hits(self) -> float:
        return float(self.requests.sum() - self.missed.sum())

    @property
    def load(self) -> Load:
        failed = float(self.failed.sum())
        return Load(float(self.requests.sum()) - failed, self.served, failed)

    def spread(self, by_client: Floats, shares: Floats | None) -> Floats:
        """By client and server. With no `shares`, each went to the server that it named."""
        if shares is None:
            named = self.served if self.served.any() else np.ones(len(self.served))
            shares = named / named.sum()
        return np.asarray(by_client[:, np.newaxis] * shares)
