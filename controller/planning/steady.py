"""What a plan keeps of the one before it, so that short steps do not make the network flap.

Nothing is kept unless the situation is `settled`. Machines are steadied by `follow`, which puts a
price on each start, and by the ledger, in which a machine that load forces on stays for its epoch.
"""

from dataclasses import replace

import numpy as np

from agents.power import Device
from controller.planning import objective
from controller.planning.draw import planned_draw_w, pool_draw_w
from controller.planning.placement import none
from controller.planning.plan import Plan, Routes
from controller.planning.situation import Situation

# Inside an hour, new routes must save at least this share of what the routers draw.
_LEAST_SAVING = 0.05


def held_plan(situation: Situation) -> Plan | None:
    """The last plan once more, if its interval runs on past a whole hour."""
    previous = _previous(situation)
    is_due = not situation.scenario.minutes_since_plan(situation.hour, situation.span.start)
    if previous is None or is_due:
        return None
    return replace(
        previous,
        hour=situation.hour,
        span=situation.span,
        green_ratio=situation.green_ratio,
        # Its caches have taken what was handed over. Pinned ones hold only what the fills name.
        placement=replace(previous.placement, handovers=()),
    )


def routes_to_keep(situation: Situation, fresh: Routes) -> Routes | None:
    """The last plan's routes, if they are of this hour and the `fresh` ones save too little."""
    previous = _previous(situation)
    if previous is None or previous.hour != situation.hour:
        return None
    kept, network = previous.routes, situation.network
    if np.array_equal(kept.members(network), fresh.members(network)) and kept.idle == fresh.idle:
        return kept
    kept_cost, routers_w = _cost_and_draw(situation, previous, kept)
    fresh_cost, _ = _cost_and_draw(situation, previous, fresh)
    return kept if kept_cost - fresh_cost < _LEAST_SAVING * routers_w else None


def _previous(situation: Situation) -> Plan | None:
    """The plan that may be kept. One that was stored for a restart lacks some of its paths."""
    previous = situation.previous
    return previous if situation.settled and previous and previous.reroute else None


def _cost_and_draw(situation: Situation, previous: Plan, routes: Routes) -> tuple[float, float]:
    """What some routes cost by the objective, in watts from the grid, and what the routers draw."""
    network, scenario = situation.network, situation.scenario
    awake = situation.awake(routes)
    draw_w = planned_draw_w(
        network,
        scenario,
        awake,
        routes.members(network),
        none.usual(situation, awake),
        pool_w=pool_draw_w(network, scenario, previous),
    )
    grid_w = np.maximum(0, draw_w.sum(axis=0) - objective.free_w(situation)[0])
    return float((grid_w * objective.prices(situation)[0]).sum()), float(
        draw_w[Device.ROUTER].sum()
    )
