"""Application traffic: requests for anything but a catalogue item. Only a live run has any.

Results, the API and the metrics call them outside requests.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.arrays import Floats
from controller.world.pools import Load

PAST_HOURS = 3


@dataclass(frozen=True, eq=False)
class ApplicationTraffic:
    """An hour's application requests. They are always real requests, and never a sample.

    `requests`, those that `failed`, and those that `missed` every cache are by client.
    Those that were `served` are by server.
    """

    requests: Floats
    failed: Floats
    missed: Floats
    served: Floats

    @classmethod
    def expected(cls, past: Sequence["ApplicationTraffic"]) -> Self | None:
        """Forecast the last hour's traffic, or the median of the last three hours if that is more.

        Machines are then powered as soon as a load has come, and they outlast one quiet hour.
        The result is None where no traffic is expected.
        """
        if not any(past):
            return None
        by_field = zip(*(vars(hour).values() for hour in past[-PAST_HOURS:]), strict=True)
        hours = (np.pad(counts, ((PAST_HOURS - len(counts), 0), (0, 0))) for counts in by_field)
        return cls(*(np.maximum(counts[-1], np.median(counts, axis=0)) for counts in hours)) or None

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
