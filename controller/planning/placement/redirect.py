"""Zipf load-unbalancing on the live network: requests go to few servers, and idle ones go off."""

from dataclasses import replace

import numpy as np

from controller.design.redirect import servers_needed, shares
from controller.planning.placement import none
from controller.planning.plan import Placement, Routes, Situation


def place(situation: Situation, routes: Routes) -> Placement:
    network, settings, previous = (
        situation.network,
        situation.scenario.placement,
        situation.previous,
    )
    plain = none.place(situation, routes)
    # A client with no agent to redirect it, or cut off from some server, needs them all.
    if not (routes.paths.joined.all() and situation.reporting[network.clients].all()):
        return plain
    servers = len(network.servers)
    used = previous.placement.redirect if previous else None
    # The most used first. Of equally used ones, the nearest to the clients.
    distances = routes.paths.hops.reshape(-1, servers).sum(axis=0)
    by_rank = np.lexsort((distances, np.zeros(servers) if used is None else -used))
    load = situation.forecast(situation.hour).per_client.sum() / settings.server_requests_per_hour
    needed = servers_needed(servers, settings.z, load, settings.idle_utilisation)
    weights = np.zeros(servers)
    weights[by_rank[:needed]] = shares(needed, settings.z, load)
    return replace(plain, serving=weights > 0, redirect=weights)
