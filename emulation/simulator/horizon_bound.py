"""The bound with pools or batteries: one linear program over the whole run, with perfect foresight.

Machines, routers and links may be powered in part, so no plan can do better.
"""

from collections.abc import Callable

import numpy as np

from common.arrays import Bools, Floats
from common.linear_program import Program, Term
from controller.planning.loads.rates import ROUNDING
from controller.planning.plan import Plan
from controller.planning.routing import fastest
from controller.world.world import World
from emulation.simulator.delivery import Outcome
from emulation.simulator.source import situation_at
from emulation.simulator.tree import Tree, least_costs, unlimited

# A longer run is cut into parts, and each is granted full batteries at its start.
_MOST_VARIABLES = 150_000


class Observed:
    """What got past the caches in some runs. No bound on that is known, so it is taken as given.

    `misses` has each client's fewest misses by hour, and `used` the pairs of client and server that
    were used. Load beyond a pool's capacity is left out, as it powers no further machine. While
    `all_on` holds, no router or link has slept, and the bound lets none sleep either.
    """

    def __init__(self, world: World) -> None:
        clients, servers = len(world.network.clients), len(world.network.servers)
        self.misses = np.full((world.scenario.weather.hours, clients), np.inf)
        self.used = np.zeros((clients, servers), dtype=bool)
        self.room = world.machines.capacity
        # Scenarios with no table of sites were released with the bound of a network that may sleep.
        self.all_on = world.network.equipment is not None

    def note(self, plan: Plan, outcome: Outcome) -> None:
        """Take in one hour of a run."""
        hour = plan.hour
        members_on = plan.routes.members_on
        self.all_on &= bool(plan.awake.all() and plan.links_on.all() and members_on is None)
        # A sample's misses by client can add up to a little more than the load that is booked.
        missed = outcome.missed.sum(axis=0)
        counted = np.minimum(np.minimum(missed, outcome.load.by_server), self.room)
        within = np.divide(counted, missed, out=np.zeros(len(missed)), where=missed > 0)
        self.misses[hour] = np.minimum(self.misses[hour], outcome.missed @ within)
        self.used |= outcome.missed > 0


def least_brown_by_hour_w(world: World, seen: Observed, on_hour: Callable[[], object]) -> Floats:
    """Each hour's brown power in the best run that is possible.

    Only the sum is a bound, since a battery moves brown energy from one hour to another.
    """
    network = world.network
    hours = world.scenario.weather.hours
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
    network = world.network
    limit = world.scenario.serving.max_round_trip_ms
    least_ms = network.round_trips_ms
    if least_ms is None:
        least_ms = fastest.within(network, network.graph).round_trip_ms(network)
    within = np.isfinite(least_ms) & (least_ms <= (np.inf if limit == "none" else limit + 1e-6))
    return np.asarray(within.reshape(seen.used.shape) | seen.used)


def _solve(world: World, seen: Observed, allowed: Bools, hours: range) -> Floats:
    network, scenario = world.network, world.scenario
    program = Program()
    costs = least_costs(unlimited(situation_at(world, hours[0])))
    supply_w = np.array([world.climate.supply_w(scenario.hour_of_year(hour)) for hour in hours])
    supply_w[:, network.servers] -= world.machines.size * scenario.serving.off_w
    capacity_j = world.batteries.capacity_j
    stored_j = capacity_j if hours[0] > 0 else np.zeros_like(capacity_j)
    price = np.ones_like(supply_w)
    pools = _pool_draws(world, seen, allowed, hours, program)
    if seen.all_on:
        supply_w -= costs.fixed_w + network.at_routers(
            costs.card_w * network.members[:, np.newaxis]
        )
        grid, _ = world.batteries.add_to(program, supply_w, stored_j, price, *pools)
        return np.asarray(program.solve_linear()[grid].sum(axis=1))
    tree = Tree(program, network, len(hours))
    fixed = tree.rows, tree.awake, costs.fixed_w
    others = [*tree.cards(costs.card_w), *pools]
    grid, given = world.batteries.add_to(program, supply_w, stored_j, price, fixed, *others)
    # Without this constraint, a router that is half awake could use the whole of its supply.
    shortfall = tree.rows, tree.awake, costs.fixed_w - supply_w
    program.at_most(supply_w.size, 0, shortfall, *others, *given)
    return np.asarray(program.solve_linear()[grid].sum(axis=1))


def _pool_draws(
    world: World, seen: Observed, allowed: Bools, hours: range, program: Program
) -> list[Term]:
    """Share each client's misses among its allowed pools, and return the terms of their draw."""
    machines = world.machines
    misses = seen.misses[hours.start : hours.stop]
    if not machines.exist:
        return []
    clients, servers = np.nonzero(allowed)
    sent = program.variables((len(hours), len(clients)))
    hour = np.arange(len(hours))[:, np.newaxis]
    # Counting in machines keeps the numbers of a size that solves well.
    unit = machines.per_machine.max()
    program.equal(misses.size, misses / unit, (hour * len(allowed) + clients, sent, 1))
    room = np.tile(seen.room * ROUNDING / unit, len(hours))
    program.at_most(len(room), room, (hour * allowed.shape[1] + servers, sent, 1))
    request_w = machines.least_w_per_request[servers] * unit
    at_sites = hour * world.network.size + world.network.servers
    draws: list[Term] = [(at_sites[:, servers], sent, request_w)]
    if machines.least_on.any():
        # The machines that the load needs, and those that idle, are at least the pool's minimum.
        idling = program.variables(at_sites.shape)
        pools = np.arange(idling.size).reshape(idling.shape)
        needed = pools[:, servers], sent, -unit / machines.per_machine[servers]
        least = np.tile(machines.least_on, len(hours))
        program.at_most(idling.size, -least, needed, (pools, idling, -1))
        draws.append((at_sites, idling, machines.idle_w - machines.settings.off_w))
    return draws
