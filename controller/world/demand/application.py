"""Application traffic: requests for anything but a catalogue item. Only a live run has any.

Results, the API and the metrics call them outside requests.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.arrays import Floats, dot
from common.minutes import MINUTES_PER_HOUR
from controller.world.pools import Load

PAST_HOURS = 3


@dataclass(frozen=True, eq=False)
class ApplicationTraffic:
    """The application requests that an epoch had, or that an hour should bring. None is a sample.

    `requests`, those that `failed`, and those that `missed` every cache are by client.
    Those that were `served` are by server.
    """

    requests: Floats
    failed: Floats
    missed: Floats
    served: Floats

    @classmethod
    def expected(cls, past: Sequence["ApplicationTraffic"], minutes: Sequence[int]) -> Self | None:
        """Forecast an hour's traffic from the counts of some `past` epochs, and their lengths.

        It is the last epoch's rate, or the median of the last three hours if that is more.
        Machines are then powered as soon as a load has come, and they outlast one quiet hour.
        The result is None where no traffic is expected.
        """
        if not any(past):
            return None
        in_hours, to_rate = _shares_by_hour(minutes), MINUTES_PER_HOUR / minutes[-1]
        by_field = map(np.array, zip(*(vars(epoch).values() for epoch in past), strict=True))
        rates = (
            np.maximum(counts[-1] * to_rate, np.median(dot(in_hours, counts), axis=0))
            for counts in by_field
        )
        return cls(*rates) or None

    def __bool__(self) -> bool:
        return bool(self.requests.any() or self.served.any())

    @property
    def hits(self) -> float:
        return float(self.requests.sum() - self.missed.sum())

    @property
    def load(self) -> Load:
        failed = float(self.failed.sum())
        return Load(float(self.requests.sum()) - failed, self.served, failed)

    def spread(self, by_client: Floats, shares: Floats | None) -> Floats:
        """Share each client's requests among the servers, as a table by client and server.

        With no `shares`, a request goes to the server that it names, so they follow `served`.
        """
        if shares is None:
            named = self.served if self.served.any() else np.ones(len(self.served))
            shares = named / named.sum()
        return np.asarray(by_client[:, np.newaxis] * shares)


def _shares_by_hour(minutes: Sequence[int]) -> Floats:
    """How much of each of some epochs lies in each of the hours that end with the last of them."""
    began_ago = np.cumsum(minutes[::-1])[::-1]
    edges = MINUTES_PER_HOUR * np.arange(PAST_HOURS + 1)[:, np.newaxis]
    return np.asarray(np.diff(edges.clip(began_ago - minutes, began_ago), axis=0) / minutes)
