"""How many machines each pool really has ready, held against how many it was told to have."""

import math
from collections.abc import Iterator

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import some
from common.wall_clock import WallClock
from controller.backends.status import Problem
from controller.world.world import World

# A large pool always has a broken machine or two, and must not be given up for that.
READY_SHARE = 0.95


class _Patience:
    """Times how long something has held for each pool without a break."""

    def __init__(self, pools: int, seconds: float, wall: WallClock) -> None:
        self._since = np.full(pools, math.inf)
        self._seconds = seconds
        self._wall = wall

    def note(self, holds: Bools) -> None:
        self._since = np.where(holds, np.minimum(self._since, self._wall.now()), math.inf)

    @property
    def over(self) -> Bools:
        return np.asarray(self._wall.now() - self._since > self._seconds)


class Readiness:
    """Arrays are by pool. `ready` is the last reading, and None until there has been one.

    A pool is `late` once it has been short of machines for `ready_s`. It is then `given_up` and
    gets no load, unless some client needs it. In that case plans may use what it has ready.
    """

    def __init__(self, world: World, ready_s: float, wall: WallClock) -> None:
        self._network = world.network
        self._pools = world.machines
        self._ready_s = ready_s
        pools = len(world.network.servers)
        self._too_few = _Patience(pools, ready_s, wall)
        self._too_many = _Patience(pools, ready_s, wall)
        self.ready: Floats | None = None
        self.is_unread = False
        self.late: Bools = np.zeros(pools, dtype=bool)
        self.given_up: Bools = np.zeros(pools, dtype=bool)

    def note(self, ready: Floats, awaited: Ints, ordered: Ints, out: Bools) -> None:
        """Take a reading. Traffic waits for the `awaited` machines, of all that are `ordered`."""
        self.ready, self.is_unread = np.nan_to_num(ready), False
        awaited = np.where(self.late, ordered, awaited)
        self._too_few.note((self.enough_for() < awaited) & ~out)
        self._too_many.note((self.ready > ordered) & ~out)
        self.late = self._too_few.over

    def note_no_reading(self, started: Ints) -> None:
        """No pool grows late meanwhile, and what is stopped is no longer ready."""
        self.is_unread = True
        self._too_few.note(self.late)
        if self.ready is not None:
            self.ready = np.minimum(self.ready, started)

    def give_up_where_possible(self, requests: Floats, open_pairs: Bools) -> None:
        """Do without the late pools, if the others have room for the clients' `requests`."""
        others = open_pairs & ~self.late
        has_room = requests.sum() <= self._pools.capacity[others.any(axis=0)].sum()
        is_a_last_pool = open_pairs[~others.any(axis=1)].any(axis=0)
        self.given_up = self.late & ((has_room & ~is_a_last_pool) | (self.enough_for() == 0))

    def enough_for(self) -> Ints:
        """The most machines that a plan may count on. With no reading, that is all of them."""
        if self.ready is None:
            return self._pools.size
        return np.asarray(np.minimum(self.ready / READY_SHARE, self._pools.size), dtype=np.int64)

    @property
    def most_machines(self) -> Ints:
        """The machines that each pool can be planned with."""
        limited = self.late & ~self.given_up
        return np.where(limited, self.enough_for(), self._pools.size)

    @property
    def left_on(self) -> Ints:
        """The machines that are still ready, at pools that were told long ago to have fewer."""
        if self.ready is None:
            return 0 * self._pools.size
        return self._pools.whole(self.ready * self._too_many.over)

    def problems(self) -> Iterator[Problem]:
        after = f"after {self._ready_s:g} s"
        needed = "Its clients have no room elsewhere, so it is planned with those that are."
        for kind, pools, text in (
            ("machines_late", self.given_up, f"are not ready {after}. It gets no load till then."),
            ("machines_late", self.late & ~self.given_up, f"are not all ready {after}. {needed}"),
            ("machines_left_on", self._too_many.over, f"have not stopped {after}, and are booked."),
        ):
            if names := self._network.named(self._network.servers[pools]):
                yield Problem(kind, f"The machines of {some(names)} {text}")
