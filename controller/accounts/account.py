"""What a ledger has booked so far, which is all that it needs to go on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.minutes import Span
from controller.accounts.totals import Totals
from controller.planning.plan import Plan
from controller.planning.track_record import TrackRecord
from controller.world.network import Network
from controller.world.pools import WEEK_HOURS

# This marks a router or pool that had failed, or that has no epoch behind it. When it comes on,
# that counts as neither a waking nor a start.
UNKNOWN = -1


class EndState(NamedTuple):
    """The charge and the power states that one booked epoch leaves to the next.

    The charge of the plan's batteries, that of the baseline's, and `awake` (1 or 0) are by router.
    The machines that were `powered` are by server. `starts` has the starts of all pools together,
    for each hour of the last week. Only a timetable has `usual_stored_j`, the charge that its
    batteries would hold had the supply always been the usual one.
    """

    stored_j: Floats
    baseline_stored_j: Floats
    awake: Ints
    powered: Ints
    starts: tuple[int, ...] = ()
    record: TrackRecord = TrackRecord()
    usual_stored_j: Floats | None = None

    @classmethod
    def first(cls, network: Network) -> "EndState":
        """The state before the first epoch, with empty batteries."""
        empty = np.zeros(network.size)
        return cls(
            empty, empty, np.full(network.size, UNKNOWN), np.full(len(network.servers), UNKNOWN)
        )

    @property
    def usual_charge_j(self) -> Floats:
        """The charge that a timetable is shown. One that takes over in a run is shown none."""
        return 0 * self.stored_j if self.usual_stored_j is None else self.usual_stored_j

    def was_awake(self, plan: Plan) -> Bools:
        """Mark the routers that ended awake. One in an unknown state counts as planned."""
        return np.where(plan.intact.routers & (self.awake != UNKNOWN), self.awake > 0, plan.awake)

    def started(self, powered: Ints) -> Ints:
        """How many machines each pool has to start, to have those powered. Both are by step."""
        before = np.where(self.powered == UNKNOWN, powered[0], self.powered)
        by_step_before = np.concatenate([before[np.newaxis], powered[:-1]])
        return np.asarray(np.maximum(0, powered - by_step_before))

    def starts_with(self, span: Span, starts: int) -> tuple[int, ...]:
        """The last week's starts by hour, with those of the next epoch."""
        if span.start and self.starts:
            return (*self.starts[:-1], self.starts[-1] + starts)
        return (*self.starts[1 - WEEK_HOURS :], starts)


@dataclass
class Account:
    """The totals of all booked epochs, and the states in which the last one opened and closed."""

    totals: Totals
    opening: EndState
    closing: EndState

    @classmethod
    def empty(cls, network: Network) -> "Account":
        first = EndState.first(network)
        return cls(Totals.none(network.size), first, first)

    def add(self, totals: Totals, end: EndState) -> None:
        """Add one epoch's totals, and move on to the state in which that epoch ends."""
        self.totals += totals
        self.opening = self.closing
        self.closing = end

    def set_to(self, other: "Account") -> None:
        self.totals = other.totals
        self.opening = other.opening
        self.closing = other.closing
