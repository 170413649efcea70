"""The bound with pools or batteries: one linear program over the whole run, with perfect foresight.

Machines, routers and links may be powered in part, so no plan can do better.
"""

from collections.abc import Callable

import numpy as np

from common.arrays import Bools, Floats
from common.units import SECONDS_PER_HOUR
from controller.design.program import Program, Term
from controller.planning.routing import fastest
from controller.planning.storage import Storage, add_sites
from controller.world import pools
from controller.world.build import World
from emulation.simulator.delivery import Outcome
from emulation.simulator.epochs import situation_at
from emulation.simulator.tree import Tree, least_costs, unlimited

# A longer run is cut into parts, and each is granted full batteries at its start.
_MOST_VARIABLES = 150_000


class Observed:
    """What got past the caches in some runs. No bound on that is known, so it is taken as given.

    It keeps each client's fewest misses by hour, the pairs that were used, and each server's peak.
    """

    def __init__(self, world: World) -> None:
        clients, servers = len(world.network.clients), len(world.network.servers)
        self.misses = np.full((world.scenario.weather.hours, clients), np.inf)
        self.used, self.peak = np.zeros((clients, servers), dtype=bool), np.zeros(servers)

    def note(self, hour: int, outcome: Outcome) -> None:
        self.misses[hour] = np.minimum(self.misses[hour], outcome.missed.sum(axis=1))
        self.used |= outcome.missed > 0
        self.peak = np.maximum(self.peak, outcome.load.by_server)


def least_brown_by_hour_w(world: World, seen: Observed, on_hour: Callable[[], object]) -> Floats:
    """Only the sum is a bound: a battery moves brown energy from one hour to another."""
    network, hours = world.network, world.scenario.weather.hours
    allowed = _allowed(world, seen)
    per_hour = 5 * network.size + 2 * len(network.links) + allowed.sum()
    span = max(24, int(_MOST_VARIABLES // per_hour))
    lows_w = []
    for first in range(0, hours, span):
        part = range(first, min(hours, first + span))
        lows_w.append(_solve(world, seen, allowed, part))
        for _ in part:
            on_hour()
    return np.concatenate(lows_w)


def _allowed(world: World, seen: Observed) -> Bools:
    """The pairs that can be within the round-trip limit, and any others that a run used."""
    network, limit = world.network, world.scenario.serving.max_round_trip_ms
    least_ms = fastest.within(network, network.graph).round_trip_ms(network)
    within = least_ms <= (np.inf if limit == "none" else limit + 1e-6)
    return np.asarray(within.reshape(seen.used.shape) | seen.used)


def _solve(world: World, seen: Observed, allowed: Bools, hours: range) -> Floats:
    network, scenario, program = world.network, world.scenario, Program()
    costs = least_costs(unlimited(situation_at(world, hours[0])))
    supply_w = np.array([world.climate.supply_w(scenario.hour_of_year(hour)) for hour in hours])
    tree, size_wh = Tree(program, network, len(hours)), world.battery_j / SECONDS_PER_HOUR
    battery = scenario.battery
    storage = Storage(size_wh * (hours[0] > 0), size_wh, battery.power_w, battery.efficiency)
    others = [*tree.cards(costs.card_w), *_pool_draws(world, seen, allowed, hours, program, tree)]
    fixed = tree.rows, tree.awake, costs.fixed_w
    grid, given = add_sites(program, supply_w, np.ones_like(supply_w), storage, fixed, *others)
    # Or a router that is half awake could run wholly on its supply.
    short = tree.rows, tree.awake, costs.fixed_w - supply_w
    program.at_most(supply_w.size, 0, short, *others, *given)
    return np.asarray(program.solve_linear()[grid].sum(axis=1))


def _pool_draws(
    world: World, seen: Observed, allowed: Bools, hours: range, program: Program, tree: Tree
) -> list[Term]:
    pool, misses = world.scenario.serving, seen.misses[hours.start : hours.stop]
    if not pool.machines:
        return []
    clients, servers = np.nonzero(allowed)
    sent, hour = program.variables((len(hours), len(clients))), np.arange(len(hours))[:, np.newaxis]
    program.equal(misses.size, misses, (hour * len(allowed) + clients, sent, 1))
    room = np.tile(np.maximum(pools.capacity(pool), seen.peak), len(hours))
    program.at_most(len(room), room, (hour * allowed.shape[1] + servers, sent, 1))
    return [(tree.rows[:, world.network.servers[servers]], sent, pools.least_w_per_request(pool))]
