"""Zipf load-unbalancing on the live network: requests go to few servers, so idle ones go off."""

from dataclasses import replace

import numpy as np

from controller.design.redirect import servers_needed, shares
from controller.planning.placement import none
from controller.planning.plan import Placement, Routes, Serving
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare


def _serve(situation: Situation, reach: Reach) -> Serving:
    network = situation.network
    settings = situation.scenario.placement
    previous = situation.previous
    routes = reach.routes
    # A client with no agent to redirect it, or cut off from some server, needs every server.
    if not (np.isfinite(reach.round_trip_ms).all() and situation.reporting[network.clients].all()):
        return Serving()
    servers = len(network.servers)
    used = previous.placement.redirect if previous else None
    # The most used servers rank first, and of equally used servers the nearest to the clients.
    distances = routes.paths.hops.reshape(-1, servers).sum(axis=0)
    by_rank = np.lexsort((distances, np.zeros(servers) if used is None else -used))
    load = situation.forecast(situation.hour).per_client.sum() / settings.server_requests_per_hour
    needed = servers_needed(servers, settings.z, load, settings.idle_utilisation)
    weights = np.zeros(servers)
    weights[by_rank[:needed]] = shares(needed, settings.z, load)
    return Serving.redirected(network, weights)


@declare(serving=_serve, read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    served = situation.serving.shares
    return replace(none.place(situation, routes), redirect=None if served is None else served[0])
