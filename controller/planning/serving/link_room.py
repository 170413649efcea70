"""How many requests the links can still take, beside a matrix's traffic."""

from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from controller.planning.loads.rates import (
    Rates,
    capacity_mbit_s,
    request_mbit_s,
    utilisation_limit,
)
from controller.planning.plan import Situation
from controller.planning.serving.reach import Reach

_MARGIN = 1 - 1e-6  # for the solver's last digits


class LinkRoom(NamedTuple):
    """`pairs` and `arcs` list each hop of each response. `requests` is by arc, before caching."""

    pairs: Ints
    arcs: Ints
    requests: Floats

    def holds(self, by_pair: Floats) -> bool:
        sent = np.bincount(self.arcs, by_pair.ravel()[self.pairs], len(self.requests))
        return bool((sent <= self.requests).all())


def link_room(situation: Situation, reach: Reach) -> LinkRoom | None:
    """None if every link has room for all of the hour's requests."""
    network, scenario, routes = situation.network, situation.scenario, reach.routes
    if network.bundles is None:
        return None
    room_mbit_s = capacity_mbit_s(network, routes.members(network)) * utilisation_limit(scenario)
    if situation.matrices is not None:
        room_mbit_s -= (
            Rates.of(network, situation.matrices).loads(network, routes.every_path).max(axis=0)
        )
    requests = room_mbit_s.clip(min=0) / request_mbit_s(scenario) * _MARGIN
    if requests.min(initial=np.inf) >= situation.outlook.requests[0].sum():
        return None
    paths = reach.paths
    return LinkRoom(
        np.repeat(np.arange(len(paths.hops)), paths.hops), paths.arcs(network) ^ 1, requests
    )
