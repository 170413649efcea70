"""The least brown energy that any plan needs: a least-brown tree over all hosts, hour by hour."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from common.errors import InputError
from controller.accounts.totals import savings
from controller.design.program import OutOfTimeError, Program, Solution
from controller.planning.plan import Placement, Situation
from controller.planning.sleep import consolidate
from controller.planning.sleep.consolidate.problem import Costs, costs_of
from controller.scenario.loader import changed
from controller.world.build import World
from controller.world.network import Network
from emulation.simulator.epochs import situation_at
from emulation.simulator.results import Bound

GAP = 0.02
SECONDS_PER_HOUR_SOLVED = 10.0


def solve_bound(world: World, on_hour: Callable[[], object] = lambda: None) -> Bound:
    scenario = world.scenario
    if scenario.battery.capacity_kwh:
        problem = "the bound treats each hour alone, so it cannot hold with batteries. Set it to 0."
        raise InputError("battery.capacity_kwh", problem)
    lows, reached_w, baseline_w = [], 0.0, 0.0
    for hour in range(scenario.weather.hours):
        situation = situation_at(world, hour)
        low_w, high_w = least_brown_w(situation)
        lows.append(low_w / 1000)
        reached_w += high_w
        baseline_w += float(np.maximum(0, world.full_draw_w - situation.supply_w).sum())
        on_hour()
    return Bound(
        brown_kwh=sum(lows),
        brown_energy_savings=savings(sum(lows), baseline_w / 1000),
        gap=max(0, savings(sum(lows), reached_w / 1000)),
        hourly_brown_kwh=lows,
    )


def least_brown_w(situation: Situation, gap: float = GAP) -> tuple[float, float]:
    """A proven lower bound, and the brown power of the best plan found with no limit on paths."""
    lifted: dict[str, object] = {
        "sleep": {"max_stretch": "none", "max_extra_hops": "none"},
        "network.link_capacity_mbit_s": "none",
    }
    situation = replace(situation, scenario=changed(situation.scenario, lifted), previous=None)
    network, least = situation.network, None
    if situation.scenario.placement.policy != "none":  # it may power caches and servers off
        least = Placement(np.zeros(network.size, np.int64), np.zeros(len(network.servers), bool))
    costs = costs_of(situation, network.has_host, least)
    high_w = consolidate.brown_w(situation, consolidate.choose(situation), costs)
    low_w = _solve(situation.network, costs, gap, joined=False).bound
    if low_w < high_w * (1 - gap):
        with contextlib.suppress(OutOfTimeError):  # the first bound still holds
            exact = _solve(situation.network, costs, gap, joined=True)
            low_w, high_w = max(low_w, exact.bound), min(high_w, exact.cost)
    return max(0.0, low_w), high_w


def _solve(network: Network, costs: Costs, gap: float, joined: bool) -> Solution:
    """Links point away from one server, and each awake router has one link pointing at it.

    That allows loose rings, and is quick. When `joined`, a flow from the server rules them out.
    """
    size, root = network.size, network.servers[0]
    tails, heads = np.concatenate([network.links, network.links[:, ::-1]]).T
    routers, others = np.arange(size), np.arange(size) != root
    program = Program()
    awake = program.variables(size, low=network.has_host, high=1, whole=True)
    arcs = program.variables(len(tails), high=heads != root, whole=True)
    brown = program.variables(size, cost=1)
    program.equal(size, 0, (heads, arcs, 1), (routers, awake, -1.0 * others))
    every_arc = np.arange(len(tails))
    program.at_most(
        len(tails),
        0,
        (every_arc, arcs, 1),
        (every_arc, np.roll(arcs, len(network.links)), 1),
        (every_arc, awake[tails], -1),
    )
    if joined:
        flow = program.variables(len(tails))
        program.at_most(len(tails), 0, (every_arc, flow, 1), (every_arc, arcs, -size))
        program.equal(
            size,
            0,
            (heads, flow, others[heads]),
            (tails, flow, -1.0 * others[tails]),
            (routers, awake, -1.0 * others),
        )
    program.at_most(
        size,
        0,
        (routers, awake, costs.fixed_w - costs.supply_w),
        (tails, arcs, costs.card_w),
        (heads, arcs, costs.card_w),
        (routers, brown, -1),
    )
    return program.solve(SECONDS_PER_HOUR_SOLVED, gap / 10)
