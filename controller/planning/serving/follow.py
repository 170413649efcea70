"""Serve from where power is cheapest by the objective, over the horizon, and then from nearest.

Only the present hour is shared out client by client. For later hours it is enough to know what
load each pool could be given, which keeps the program small.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from common.arrays import Floats, Ints, dot
from common.linear_program import Term
from common.units import SECONDS_PER_HOUR
from controller.planning import objective
from controller.planning.draw import planned_draw_w
from controller.planning.placement import none
from controller.planning.plan import Serving, Situation
from controller.planning.serving import nearest
from controller.planning.serving.assignment import OVER_THE_LIMIT, Assignment
from controller.planning.serving.commitment import add_machines, starts_matter
from controller.planning.serving.horizon import Horizon
from controller.planning.serving.reach import Reach
from controller.planning.traits import declare
from controller.scenario.model import Scenario
from controller.world.caches import has_caches
from controller.world.network import Network
from controller.world.pools import machines_of

# A later hour's cost counts for less: it may never come, and a battery gives as soon as it can.
_LATER, _EACH_HOUR_LATER = 0.9, 0.997
# What charge is worth after this hour and after the horizon, as a share of the grid's price. It
# outweighs the round trip, and never justifies grid power now.
_WORTH_NEXT, _WORTH_AT_END = 0.02, 0.05
_SPILL_HOURS = 12
# A mean supply is often not there, so power within it costs this share of the grid's price.
_UNSURE = 0.5


def _notes(scenario: Scenario, network: Network) -> Iterator[str]:
    if not machines_of(network, scenario).exist:
        yield "With serving.machines at 0, load costs no energy, so `follow` serves the nearest."


@declare(follows_objective=True, notes=_notes)
def serve(situation: Situation, reach: Reach) -> Serving:
    outlook, servers, machines = situation.outlook, situation.network.servers, situation.machines
    blind = situation.scenario.planning.objective == "energy"
    request_w, with_starts = machines.extra_w_per_request, starts_matter(machines)
    if not (request_w.any() and (with_starts or np.ptp(request_w) or not blind)):
        return nearest.serve(situation, reach)  # it costs the same anywhere
    batteries = situation.batteries.at(servers)
    batteries = replace(batteries, capacity_j=batteries.capacity_j * (not blind))
    # Only batteries and machines that are on carry anything from one hour to the next.
    hours = len(outlook.supply_w) if with_starts or batteries.exist else 1
    if with_starts and outlook.measured is None and has_caches(situation.scenario):
        # Until a hit rate is measured, later loads are a guess, and too poor a one to keep
        # machines on for. To undo that choice costs starts, and under a limit it takes days.
        hours = 1
    horizon = Horizon.of(hours, coarse=with_starts or situation.scenario.planning.coarse_horizon)
    assignment = Assignment(situation, reach)
    load = np.vstack([assignment.load, _later_loads(assignment, reach, horizon)])
    price = objective.prices(situation)[:hours, servers]
    price /= price.max() or 1
    price[1:] *= _LATER * _EACH_HOUR_LATER ** np.arange(1, hours)[:, np.newaxis]
    # The unit of power is that of the dearest lot of requests.
    unit_w, cost = request_w.max() * assignment.unit, request_w / request_w.max()
    spare = (
        objective.free_w(situation)[:hours, servers] - _other_draw_w(situation, reach)
    ) / unit_w
    stored_j = outlook.stored_j[servers]
    stored, size = np.array([stored_j, batteries.capacity_j]) / (SECONDS_PER_HOUR * unit_w)
    usual = machines.even(assignment.demand[:hours].sum(axis=1, keepdims=True), machines.size > 0)
    price, worth = horizon.means(price), np.zeros(load.shape)
    worth[0] += _WORTH_NEXT
    worth[-1] += _WORTH_AT_END
    worth *= price * _chance_of_use(stored, size, spare - usual * cost)
    rows = np.arange(load.size).reshape(load.shape)
    draws: list[Term] = [(rows, load, cost)]
    if with_starts:
        powered, draws = add_machines(situation, assignment, horizon, load, price, unit_w)
    if situation.scenario.planning.weather == "mean":
        drawn = assignment.program.variables(load.shape, _UNSURE * price * horizon.hours)
        assignment.program.at_most(load.size, 0, *draws, (rows, drawn, -1))
    batteries.add_to(
        assignment.program,
        horizon.means(spare),
        stored_j,
        price,
        *draws,
        unit_w=unit_w,
        worth=worth,
        hours=horizon.hours,
    )
    shares = assignment.solve()
    return Serving(
        shares, machines=machines.whole(assignment.solution[powered[0]]) if with_starts else None
    )


def _chance_of_use(stored: Floats, size: Floats, surplus: Floats) -> Floats:
    """By server. Charge is worth less in a battery that is about to fill up anyway.

    The program takes its forecast for certain, and so would not care which battery it drains.
    """
    level = stored + np.cumsum(surplus[:_SPILL_HOURS], axis=0).mean(axis=0) * (len(surplus) > 1)
    return np.asarray((1 - np.tanh((level / np.maximum(size, 1e-9) - 0.5) / 2)) / 2)


def _later_loads(assignment: Assignment, reach: Reach, horizon: Horizon) -> Ints:
    """By step and server. Each client's servers together take all who have no others."""
    program = assignment.program
    demand, room = horizon.means(assignment.demand)[1:], horizon.means(assignment.room)[1:]
    load = program.variables(room.shape, high=room)
    if not len(load):
        return load
    choices = np.vstack([reach.preferred, reach.preferred.any(axis=0)]).tolist()
    groups = np.array(sorted(set(map(tuple, choices))))
    confined = np.asarray((reach.preferred[:, np.newaxis] <= groups).all(axis=2))
    needed = dot(demand, confined)
    # A group is sure of its load if the other pools could not take the rest.
    sure = needed <= demand.sum(axis=1, keepdims=True) - dot(room, (~groups & groups.any(axis=0)).T)
    hour, group = np.nonzero(~sure | (groups == groups.any(axis=0)).all(axis=1))
    row, server = np.nonzero(groups[group])
    unplaced = program.variables(len(room), OVER_THE_LIMIT * horizon.hours[1:, 0])
    terms = (row, load[hour[row], server], -1), (np.arange(len(hour)), unplaced[hour], -1)
    program.at_most(len(hour), -needed[hour, group], *terms)
    return load


def _other_draw_w(situation: Situation, reach: Reach) -> Floats:
    """By server: what its site draws whatever its load, which is taken to stay as it is now."""
    network, pool, routes = situation.network, situation.scenario.serving, reach.routes
    awake = situation.awake(routes)
    machines = situation.machines
    idle_w: Floats = np.where(pool.always_on, machines.idle_w, pool.off_w) * machines.size
    draw_w = planned_draw_w(
        network,
        situation.scenario,
        awake,
        routes.members(network),
        none.usual(situation, awake),
        None,
        idle_w,
    )
    return np.asarray(draw_w.sum(axis=0)[network.servers])
