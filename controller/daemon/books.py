"""The energy totals that a running controller shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from common.arrays import Floats
from controller.accounts.ledger import Entry
from controller.accounts.totals import Totals
from controller.loop.state import LoopState
from controller.world.world import World


class Entries(NamedTuple):
    """One epoch's entry in the real plan's ledger, and in each blind plan's by name."""

    real: Entry
    blind: Mapping[str, Entry]


def depends_on_requests(world: World) -> bool:
    """Whether an hour's figures are unknown until its requests are counted.

    Pools draw by their load, and a sample of the demand has to be scaled up.
    """
    return world.machines.exist or world.demand.sampled


@dataclass(frozen=True, eq=False)
class Books:
    """The totals, the batteries' charge by router, and each blind plan's brown joules."""

    energy: Totals
    stored_j: Floats
    blind_brown_j: Mapping[str, float]

    @classmethod
    def of(cls, state: LoopState, in_advance: Entries | None = None) -> "Books":
        """What is booked, plus an open epoch whose entries are known `in_advance`."""
        energy = state.account.totals
        stored_j = state.account.closing.stored_j
        blind = {name: account.totals for name, account in state.blind_accounts.items()}
        if in_advance:
            energy += in_advance.real.totals
            stored_j = in_advance.real.end.stored_j
            blind = {name: blind[name] + entry.totals for name, entry in in_advance.blind.items()}
        brown_j = {name: float(totals.brown_j.sum()) for name, totals in blind.items()}
        return cls(energy, stored_j, brown_j)

    @property
    def best_blind(self) -> str:
        """The name of the blind plan that has needed the least brown energy so far."""
        return min(self.blind_brown_j, key=self.blind_brown_j.__getitem__)
