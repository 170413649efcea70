"""The members of each link. Those that are powered share its load by their capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Bundles:
    """A link's members wake from the largest down, so a number says which of them are on.

    Row `starts[link] + n - 1` is for its first n members, and has a column for each direction:
    their `total_mbit_s`, and what is `spared_mbit_s` if the largest of them fails.
    """

    starts: Ints
    total_mbit_s: Floats
    spared_mbit_s: Floats

    @classmethod
    def of(cls, capacities_mbit_s: Sequence[Sequence[tuple[float, float]]]) -> "Bundles":
        ranked = [
            np.array(sorted(members, key=sum, reverse=True), float) for members in capacities_mbit_s
        ]
        total = np.concatenate([np.cumsum(members, axis=0) for members in ranked])
        largest = np.concatenate([np.maximum.accumulate(members) for members in ranked])
        return cls(np.cumsum([0, *map(len, ranked)]), total, total - largest)

    def capacity_mbit_s(self, members_on: Ints) -> Floats:
        """The capacity of each arc. A link that sleeps has the capacity of its first member."""
        return self.total_mbit_s[self._rows(members_on)].ravel()

    def after_failure_mbit_s(self, members_on: Ints) -> Floats:
        """The capacity of each arc with its largest member lost, or 0 if only one is on."""
        return self.spared_mbit_s[self._rows(members_on)].ravel()

    def _rows(self, members_on: Ints) -> Ints:
        return np.asarray(self.starts[:-1] + np.maximum(members_on, 1) - 1)
