"""An epoch's consolidation problem, as the arrays that the compiled search reads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.arrays import Bools, Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.planning import objective
from controller.planning.draw import pool_draw_w, site_draw_w
from controller.planning.placement import none
from controller.planning.plan import Placement, Situation
from controller.planning.sleep.consolidate.redundancy import disjoint_levels
from controller.world.network import UNREACHABLE, Graph

Masks = NDArray[np.uint64]


class Costs(NamedTuple):
    """By router. An awake one draws `fixed_w` plus its cards. `pinned` ones are always awake.

    Each watt beyond `supply_w` has that router's `price`.
    """

    fixed_w: Floats
    supply_w: Floats
    pinned: Bools
    card_w: float
    price: Floats


class Limits(NamedTuple):
    """Pairs are in the order of `Paths`. Servers are bits, 64 to a word.

    `due[word, hops, client]` has the servers that the client must reach within that many hops,
    and `wanted[word, client]` all that it must reach. Empty arrays turn a limit off.
    """

    servers: Ints
    clients: Ints
    total_hops: int
    pair_hops: Ints
    wanted: Masks
    due: Masks
    disjoint: Ints
    pair_load: Floats
    capacity: float


def costs_of(situation: Situation, held_awake: Bools, placement: Placement | None = None) -> Costs:
    """With no `placement`, for the usual one, in which what is awake is all on."""
    network, scenario, previous = situation.network, situation.scenario, situation.previous
    awake, no_links = np.ones(network.size, dtype=bool), np.zeros(len(network.links), dtype=bool)
    placement = placement or none.usual(situation, awake)
    was_awake = previous.awake if previous else None
    pool_w = pool_draw_w(scenario, previous)  # this hour's is not decided yet
    draw_w = site_draw_w(network, scenario, awake, no_links, placement, was_awake, pool_w)
    fixed_w, card_w = draw_w.sum(axis=0), float(scenario.power.line_card_w)
    supply_w = objective.spendable_w(situation, fixed_w + 2 * card_w)
    price = objective.prices(situation)[0]
    return Costs(fixed_w, supply_w, network.has_host | held_awake, card_w, price)


def limits_of(situation: Situation, usable: Graph) -> Limits:
    """Where failures alone break a limit, it is loosened to what the usable links allow."""
    network, sleep = situation.network, situation.scenario.sleep
    best = usable.hops_from(network.servers)[:, network.clients].T.ravel()
    joined = best != UNREACHABLE
    total_hops, pair_hops = UNREACHABLE, np.full(len(best), UNREACHABLE)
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
        disjoint = disjoint_levels(
            usable.starts, usable.neighbours, usable.links, everything, clients, servers
        )
    capacity = situation.scenario.network.link_capacity_mbit_s
    return Limits(
        servers,
        clients,
        total_hops,
        pair_hops,
        _as_masks(joined[np.newaxis], len(clients))[:, 0].copy(),
        _as_masks(joined & (pair_hops <= due_by[:, np.newaxis]), len(clients)),
        disjoint,
        np.empty(0) if capacity == "none" else pair_load_mbit_s(situation),
        np.inf if capacity == "none" else float(capacity),
    )


def pair_load_mbit_s(situation: Situation) -> Floats:
    """Before caching, so that a cold cache cannot overload a link, and by the last shares."""
    serving = situation.serving if situation.previous is None else situation.previous.serving
    requests = serving.per_pair(situation.forecast(situation.hour), len(situation.network.servers))
    return requests * situation.scenario.demand.content_bytes * 8 / 1e6 / SECONDS_PER_HOUR


def _as_masks(flags: Bools, clients: int) -> Masks:
    """From flags by row and pair to words by word, row and client."""
    servers = flags.shape[1] // clients
    bits = np.pad(flags.reshape(len(flags), clients, servers), ((0, 0), (0, 0), (0, -servers % 64)))
    words = np.packbits(bits, axis=2, bitorder="little").view(np.uint64)
    return np.ascontiguousarray(words.transpose(2, 0, 1))
