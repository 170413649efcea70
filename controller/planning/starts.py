"""Keeping the limit on machines' starts, whatever the load turns out to be.

Real load can force on every machine that is off. So the limit is kept by not switching off: the
last week's starts and the machines that are off never add up to more than a week allows.
"""

import numpy as np

from common.arrays import Ints
from controller.planning.situation import Situation
from controller.world.pools import WEEK_HOURS


def already_on(situation: Situation) -> Ints:
    """How many machines of each pool can run with no start. In the first epoch, all can."""
    powered, size = situation.outlook.powered, situation.machines.size
    return size if powered is None else np.where(powered < 0, size, powered)


def allowance(situation: Situation, hours_ahead: int = 0) -> float:
    """The most that the starts from now to that hour, and the machines then off, may add up to.

    The week before the run counts as spent at the usual pace, or the first days would take it all.
    """
    machines = situation.machines
    if machines.weekly_starts == np.inf:
        return np.inf
    # Once the present hour has had an epoch, its starts so far are the record's last.
    is_under_way = situation.span.start > 0 and len(situation.outlook.starts) > 0
    past_hours = WEEK_HOURS - 1 - hours_ahead + is_under_way
    starts = situation.outlook.starts[-past_hours:] if past_hours > 0 else ()
    usual = max(0, machines.weekly_starts - int(machines.size.sum())) / WEEK_HOURS
    return machines.weekly_starts - sum(starts) - usual * (past_hours - len(starts))


def within_the_limit(situation: Situation, planned: Ints) -> Ints:
    """The machines to power: the `planned` ones, and as many more as the limit keeps on.

    Those that are kept on are shared among the pools by how many each would have stopped.
    """
    machines, working = situation.machines, situation.working_servers
    if machines.weekly_starts == np.inf:
        return planned
    on = already_on(situation) * working
    stopped = np.maximum(0, on - planned)
    too_many = (machines.size * working - on + stopped).sum() - allowance(situation)
    if too_many <= 0 or not stopped.any():
        return planned
    return np.asarray(planned + machines.whole(stopped * min(1, too_many / stopped.sum())))
