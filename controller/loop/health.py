"""What works at one moment, as far as the controller can tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Ints
from controller.world.timeline import Working


class Quarantine(IntEnum):
    """How far plans keep away from a switch that refuses changes."""

    HELD = 1  # Paths avoid the switch where they can, and the others are left unchanged.
    EMPTIED = 2  # The switch counts as down, and loses its flows.
    LEFT_ALONE = 3  # The switch counts as down, and is sent nothing.


class Refusal(NamedTuple):
    stage: Quarantine
    reason: str


@dataclass(frozen=True, eq=False)
class Health:
    """The state of the network. A plan needs a repair once this differs from what it rests on.

    `silent_origins` and `refusing` are by router. `resets` counts the times that a switch or an
    agent may have lost what it was told, and `alarms` the times that measured traffic or late
    readings called for a new plan. `closed_pairs` is by client and server, and marks those that a
    balancer does not join. `most_machines` is by server, and is there if some pool lacks any.
    """

    working: Working
    silent_origins: Bools | None = None
    refusing: Mapping[int, Refusal] = field(default_factory=dict)
    resets: int = 0
    alarms: int = 0
    closed_pairs: Bools | None = None
    most_machines: Ints | None = None

    def with_alarms(self, more: int) -> "Health":
        return replace(self, alarms=self.alarms + more)

    def same_as(self, other: "Health") -> bool:
        return (
            (self.resets, self.alarms) == (other.resets, other.alarms)
            and self.refusing == other.refusing
            and all(map(np.array_equal, self.working, other.working))
            and np.array_equal(self._silent, other._silent)
            and _same(self.closed_pairs, other.closed_pairs)
            and _same(self.most_machines, other.most_machines)
        )

    @property
    def _silent(self) -> Ints:
        return np.flatnonzero([] if self.silent_origins is None else self.silent_origins)


def _same(one: Bools | Ints | None, other: Bools | Ints | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)
