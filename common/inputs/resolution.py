"""How many rows an hour a series keeps at a scenario's step, and what the user is told of that."""

from collections.abc import Iterable

import numpy as np

from common.arrays import Ints
from common.errors import InputError
from common.minutes import MINUTES_PER_HOUR
from common.units import SECONDS_PER_HOUR

MAX_VALUES = 50_000_000


def rows_per_hour(steps_per_hour: int, *edges: Ints) -> int:
    """The fewest rows an hour that lose nothing at this step. It divides `steps_per_hour`.

    `edges` are the seconds, from any whole hour, at which a file's rows begin or end.
    """
    if steps_per_hour == 1:
        return 1
    step_s = SECONDS_PER_HOUR // steps_per_hour
    within = np.concatenate(edges) % SECONDS_PER_HOUR
    if (within % step_s).any():  # A step with an edge inside differs from both its neighbours.
        return steps_per_hour
    return steps_per_hour // int(np.gcd.reduce(within // step_s, initial=steps_per_hour))


def coarser_notes(row_steps_s: Iterable[int], steps_per_hour: int) -> list[str]:
    """One note for a file whose series have these steps, if any is longer than one of minutes."""
    step = MINUTES_PER_HOUR // steps_per_hour
    coarser = sorted({seconds / 60 for seconds in row_steps_s if seconds > 60 * step})
    if steps_per_hour == 1 or not coarser:
        return []
    every = " to ".join(f"{minutes:,g}" for minutes in dict.fromkeys((coarser[0], coarser[-1])))
    return [f"Has a row every {every} minutes, which holds for each step of {step}."]


def require_room(source: str, hourly_values: float, per_hour: int) -> None:
    """Refuse series that are too large at this many rows an hour. Hourly ones are let through."""
    if per_hour > 1 and hourly_values * per_hour > MAX_VALUES:
        raise InputError(
            source,
            f"needs over {MAX_VALUES:,} values at {per_hour} an hour, which is the limit. "
            "Leave out unused places or years, or raise weather.step_minutes.",
        )
