"""What stands in for a reading that is missing or stale. Service comes before any saving.

Supply counts as none. Demand is never taken for zero: its last reading above zero holds. Carbon
and prices keep their last reading. A steered run and its files get their values from here alike.
"""

import math
from collections.abc import Iterable

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.scenario.live_sections import Quantity
from controller.world.world import World

# The past begins where Prometheus has these.
ESSENTIAL: tuple[Quantity, ...] = ("supply_w", "requests_per_s")
WHAT_STANDS_IN: dict[Quantity, str] = {
    "supply_w": "Its supply counts as none.",
    "requests_per_s": "Its last reading above zero holds.",
    "charge_kwh": "The model's charge stands in.",
    "draw_w": "The model's draw is booked.",
    "machines_ready": "None of its machines counts as ready.",
    "carbon_g_per_kwh": "Its last reading holds, or else carbon.g_per_kwh.",
    "price_per_kwh": "Its last reading holds, or else price.per_kwh.",
}
# Filling takes several times the memory of its readings, so weeks of them are filled in pieces.
_PIECE_STEPS = 1024


class StandIns:
    """Fills the gaps in one quantity's readings, which it is given in the order of their steps.

    Steps with no reading leave it as it was, so they may be given again once they can be read.
    """

    def __init__(self, world: World, quantity: Quantity, step_s: float) -> None:
        self._quantity = quantity
        self._never_read = _never_read(world, quantity)
        self._last = np.full(world.network.size, np.nan)
        self._changed_in = np.zeros(world.network.size, dtype=np.int64)
        minutes = world.scenario.readings.stale_minutes
        # These are real minutes, since a trial's short steps do not make a meter change sooner.
        self._stale_steps = math.inf if minutes == "none" else max(1, 60 * minutes / step_s)
        self.unchanged: Bools = np.zeros(world.network.size, dtype=bool)

    def filled(self, first: int, readings: Floats) -> tuple[Floats, Bools]:
        """The readings from step `first` on with no gaps, and the marks of those that stand in.

        Afterwards `unchanged` marks the routers whose supply has long been the same, if only 0.
        """
        values, missing = readings.copy(), np.isnan(readings)
        pieces = [slice(at, at + _PIECE_STEPS) for at in range(0, len(readings), _PIECE_STEPS)]
        if self._quantity == "supply_w":
            for piece in pieces:
                unchanged = self._unchanged(first + piece.start, readings[piece]) & ~missing[piece]
                self.unchanged = unchanged[-1]
                missing[piece] |= unchanged & (readings[piece] > 0)
            values[missing] = 0
            return values, missing
        holds = ~missing & (readings != 0) if self._quantity == "requests_per_s" else ~missing
        # Before a site's first reading, that reading is the best guess.
        firsts = readings[holds.argmax(axis=0), np.arange(readings.shape[1])]
        guess = np.where(holds.any(axis=0), firsts, self._never_read)
        for piece in pieces:
            held = self._held(np.where(holds[piece], readings[piece], np.nan))[1:]
            np.copyto(values[piece], np.where(np.isnan(held), guess, held), where=missing[piece])
        return values, missing

    def _unchanged(self, first: int, readings: Floats) -> Bools:
        held = self._held(readings)
        steps: Ints = first + np.arange(len(readings))[:, np.newaxis]
        changed = np.isfinite(readings) & (held[1:] != held[:-1])
        long_ago = np.iinfo(np.int64).min
        changes = np.vstack([self._changed_in, np.where(changed, steps, long_ago)])
        changes[0, np.isnan(held[0])] = first
        changed_in = np.maximum.accumulate(changes)[1:]
        self._changed_in = changed_in[-1]
        return np.asarray(steps - changed_in >= self._stale_steps)

    def _held(self, readings: Floats) -> Floats:
        """The last reading so far: before these steps, and then in each of them."""
        rows = np.vstack([self._last, readings])
        numbers = np.where(np.isnan(rows), 0, np.arange(len(rows))[:, np.newaxis])
        held = np.take_along_axis(rows, np.maximum.accumulate(numbers), axis=0)
        self._last = held[-1].copy()
        return held


def past_of(first: int, tables: Iterable[Floats], steps_per_hour: int) -> int:
    """The step at which the past begins, which is on a whole hour, as step `first` must be.

    The tables hold what Prometheus has from that step on, which is often less. The past begins
    with the hour in which the last of them does. In that hour's earlier steps, each table is
    given its first readings, since no meter was missing then.
    """
    tables = list(tables)
    read = [np.asarray(np.isfinite(table).any(axis=1)) for table in tables]
    begins = max((int(steps.argmax()) for steps in read if steps.any()), default=len(read[0]) - 1)
    hour_begins = begins - begins % steps_per_hour
    for table, steps in zip(tables, read, strict=True):
        own_first = int(steps.argmax())
        table[hour_begins:own_first] = table[own_first]
    return first + hour_begins


def _never_read(world: World, quantity: Quantity) -> Floats:
    """What stands in at each router until it has had a reading."""
    scenario, network = world.scenario, world.network
    if quantity != "requests_per_s":
        constants = {
            "carbon_g_per_kwh": scenario.carbon.g_per_kwh,
            "price_per_kwh": scenario.price.per_kwh,
        }
        return np.full(network.size, float(constants.get(quantity, 0)))
    # Clients of which nothing is known might need all that the pools can serve.
    share = world.machines.capacity.sum() / SECONDS_PER_HOUR / len(network.clients)
    stated = network.equipped("requests_per_s", 0)
    is_client = np.isin(np.arange(network.size), network.clients)
    return np.where(stated > 0, stated, share) * is_client
