"""What a plan may put on each link. Where all links on break a limit, nothing may get worse."""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.planning.loads.failures import bridge_links, failures, spared_mbit_s
from controller.planning.loads.rates import (
    ROUNDING,
    Rates,
    capacity_mbit_s,
    plain_paths,
    search_costs,
    utilisation_limit,
)
from controller.planning.loads.routed import RoutedTraffic, by_target, new_routed
from controller.planning.routing import cheapest
from controller.planning.situation import Situation
from controller.planning.sleep.consolidate.inputs import Costs, Limits
from controller.planning.sleep.consolidate.moves import TIE_WEIGHT
from controller.world.network import UNREACHABLE, Network
from controller.world.pairs import pairs_of
from controller.world.ratings import ratings_of

_REMEMBERED = 1 << 14


class LoadLimits(NamedTuple):
    """The limits on the links' loads, as the arrays that the compiled search reads.

    Capacities, utilisations and `all_on_mbit_s` are by arc, `pair_hops` is by target and router,
    and the rest are by link. `ceiling` is the highest utilisation allowed while nothing fails.

    `may_fail` lists the links whose failure is tested, beginning with the last that spoiled a plan.
    After a failure, utilisation may reach 1. It may reach `all_on_after` if the link is
    `already_unsafe`, which means that all links on do not survive its failure either.

    Each Mbit/s more than with all links on costs a link's `price`. `salts` hash a set of links, and
    `hashes` and `known_costs` remember what such sets cost. `found` is scratch space.
    """

    routed: RoutedTraffic
    capacity: Floats
    spared: Floats
    ceiling: Floats
    all_on_mbit_s: Floats
    may_fail: Ints
    bridge: Bools
    already_unsafe: Bools
    all_on_after: Floats
    must_stay_on: Bools
    price: Floats
    pair_hops: Ints
    total_hops: int
    found: Floats
    salts: Ints
    hashes: Ints
    known_costs: Floats

    def with_members(self, network: Network, members_on: Ints) -> "LoadLimits":
        return self._replace(
            capacity=capacity_mbit_s(network, members_on),
            spared=spared_mbit_s(network, members_on),
            hashes=np.zeros_like(self.hashes),
        )


def load_limits_of(
    situation: Situation, rates: Rates, costs: Costs, limits: Limits
) -> LoadLimits | None:
    """This epoch's limits on loads, or None if hop counts tell the search all that it needs."""
    network, scenario, usable = situation.network, situation.scenario, situation.usable
    routing_costs = search_costs(scenario)
    links = len(network.links)
    limit = utilisation_limit(scenario)
    must_stay_on = situation.metered.kept if situation.metered else None
    least = capacity_mbit_s(network, np.ones_like(network.members)).min(initial=np.inf)
    could_overload = rates.there.sum(axis=1).max() + rates.back.sum() > limit * least
    weighted = routing_costs is not cheapest.hops
    followed = weighted or scenario.sleep.survive_failure or network.matrix_pairs is not None
    if not links or not (followed or could_overload or must_stay_on is not None):
        return None
    capacity = capacity_mbit_s(network, network.members)
    loads = rates.loads(network, plain_paths(network, routing_costs, usable))
    all_on = loads.max(axis=0) / capacity
    if must_stay_on is not None and all_on.max() > limit * ROUNDING:
        # An overload was measured and has no cure, so every link stays on.
        must_stay_on = network.members
    already_unsafe = np.zeros(links, dtype=bool)
    all_on_after = np.ones(2 * links)
    if scenario.sleep.survive_failure:
        found = failures(network, rates, routing_costs, network.members * usable, usable)
        already_unsafe = found.after > ROUNDING
        all_on_after = np.maximum(1, found.by_arc)
    # One more watt has a router's price only where its supply is used up.
    watt_price = (costs.fixed_w > costs.supply_w) * costs.price + TIE_WEIGHT
    w_per_mbit_s = ratings_of(network, scenario.power).w_per_mbit_s
    kept_on = np.zeros(links, dtype=bool) if must_stay_on is None else (must_stay_on > 0) & usable
    return LoadLimits(
        routed=new_routed(network, rates, routing_costs),
        capacity=capacity,
        spared=spared_mbit_s(network, network.members),
        ceiling=np.maximum(limit, all_on) * ROUNDING,
        all_on_mbit_s=loads.mean(axis=0),
        may_fail=np.arange(links if scenario.sleep.survive_failure else 0),
        bridge=bridge_links(network, usable),
        already_unsafe=already_unsafe,
        all_on_after=all_on_after,
        must_stay_on=kept_on,
        price=(w_per_mbit_s * watt_price[network.links]).sum(axis=1),
        pair_hops=by_target(pairs_of(network).view, limits.pair_hops),
        # With no weights, the search counts hops more quickly itself, and may overstep on the way.
        total_hops=limits.total_hops if weighted else UNREACHABLE,
        found=np.zeros(2 * links),
        salts=np.random.default_rng(0).integers(2**62, size=links),
        hashes=np.zeros(_REMEMBERED, dtype=np.int64),
        known_costs=np.zeros(_REMEMBERED),
    )
