"""An epoch's consolidation problem, as the arrays that the compiled search reads."""

from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.arrays import Bools, Floats, Ints
from controller.planning import objective
from controller.planning.draw import planned_draw_w, pool_draw_w
from controller.planning.loads.rates import plain_paths, search_costs
from controller.planning.placement import none
from controller.planning.plan import Placement
from controller.planning.redundancy import disjoint_levels
from controller.planning.routing import cheapest
from controller.planning.situation import Situation
from controller.planning.traits import LinkCosts
from controller.scenario.sections import SleepSection
from controller.world.network import UNREACHABLE, Network
from controller.world.pairs import pairs_of
from controller.world.ratings import ratings_of

Masks = NDArray[np.uint64]


class Costs(NamedTuple):
    """What routers and links cost. `card_w` is by link and end, and the rest are by router.

    An awake router draws `fixed_w` plus its line cards, and each watt beyond its `supply_w` has its
    `price`. `pinned` routers are always awake.
    """

    fixed_w: Floats
    supply_w: Floats
    pinned: Bools
    card_w: Floats
    price: Floats


class Limits(NamedTuple):
    """The limits on hops and disjoint paths, for every pair that needs a path.

    A traffic matrix's sources count as clients, and its targets as servers. In the masks, each
    server is one bit of a 64-bit word. `due[word, hops, client]` has the servers that the client
    must reach within that many hops, and `wanted[word, client]` all that it must reach. An empty
    array turns a limit off.
    """

    servers: Ints
    clients: Ints
    total_hops: int
    pair_hops: Ints
    wanted: Masks
    due: Masks
    disjoint: Ints


def costs_of(situation: Situation, held_awake: Bools, placement: Placement | None = None) -> Costs:
    """This epoch's costs. With no `placement`, they are for the default one with all awake."""
    network, scenario, previous = situation.network, situation.scenario, situation.previous
    awake = np.ones(network.size, dtype=bool)
    no_links = np.zeros_like(network.members)
    placement = placement or none.usual(situation, awake)
    was_awake = previous.awake if previous else None
    # The previous plan's pools stand in, since this hour's are not decided yet.
    pool_w = pool_draw_w(network, scenario, previous)
    draw_w = planned_draw_w(network, scenario, awake, no_links, placement, was_awake, pool_w)
    fixed_w = draw_w.sum(axis=0)
    card_w = ratings_of(network, scenario.power).card_w
    supply_w = objective.spendable_w(situation, fixed_w + 2 * usual_card_w(card_w))
    price = objective.prices(situation)[0]
    pinned = pairs_of(network).view.has_host | held_awake
    return Costs(fixed_w, supply_w, pinned, card_w, price)


def usual_card_w(card_w: Floats) -> float:
    return float(median(card_w.ravel().tolist())) if card_w.size else 0.0


def limits_of(situation: Situation) -> Limits:
    """This epoch's limits on hops and disjoint paths.

    Where failures or weights alone break a limit, it is loosened to what all links on allow.
    """
    scenario = situation.scenario
    usable = situation.usable.tobytes()  # Unlike an array, bytes can be the key of a cache.
    return _limits_of(situation.network, scenario.sleep, search_costs(scenario), usable)


# The limits change only with a failure or a setting.
@lru_cache(maxsize=4)
def _limits_of(whole: Network, sleep: SleepSection, costs: LinkCosts, flags: bytes) -> Limits:
    pairs = pairs_of(whole)
    network = pairs.view
    working = np.frombuffer(flags, dtype=bool).copy()
    usable = network.graph.within(working)
    best = usable.hops_from(network.servers)[:, network.clients].T.ravel()
    joined = (best != UNREACHABLE) & pairs.wanted
    if costs is not cheapest.hops:
        best = plain_paths(whole, costs, working).hops
    total_hops = UNREACHABLE
    pair_hops = np.full(len(best), UNREACHABLE)
    if sleep.max_stretch != "none":
        allowed = sleep.max_stretch * network.shortest_hops[joined].sum()
        total_hops = int(min(UNREACHABLE, max(allowed, best[joined].sum())))
    due_by = np.empty(0, dtype=np.int64)
    if sleep.max_extra_hops != "none":
        pair_hops = np.maximum(network.shortest_hops + sleep.max_extra_hops, best)
        due_by = np.arange(min(network.size, pair_hops.max(initial=0, where=joined) + 1))
    servers, clients = network.servers, network.clients
    disjoint = np.empty(0, dtype=np.int64)
    if sleep.disjoint_paths:
        everything = np.ones(len(network.links), dtype=bool)
        disjoint = pairs.wanted * disjoint_levels(
            usable.starts, usable.neighbours, usable.links, everything, clients, servers
        )
    return Limits(
        servers,
        clients,
        total_hops,
        pair_hops,
        _as_masks(joined[np.newaxis], len(clients))[:, 0].copy(),
        _as_masks(joined & (pair_hops <= due_by[:, np.newaxis]), len(clients)),
        disjoint,
    )


def _as_masks(flags: Bools, clients: int) -> Masks:
    """Flags by row and pair, packed into 64-bit words by word, row and client."""
    servers = flags.shape[1] // clients
    bits = np.pad(flags.reshape(len(flags), clients, servers), ((0, 0), (0, 0), (0, -servers % 64)))
    words = np.packbits(bits, axis=2, bitorder="little").view(np.uint64)
    return np.ascontiguousarray(words.transpose(2, 0, 1))
