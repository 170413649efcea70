"""Content follows the sun: a cache hands over before it sleeps, and surplus supply prefetches."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from agents.content import home_server
from common.arrays import Ints
from controller.planning.draw import planned_draw_w, pool_draw_w
from controller.planning.placement import none
from controller.planning.placement.inputs import PlacementInputs, requests_through
from controller.planning.plan import Fill, Handover, Placement, Plan, Routes, Serving
from controller.planning.situation import Situation
from controller.planning.traits import declare
from controller.world.demand.requests import Forecast
from controller.world.paths import Paths


@declare(read_only=True, always_ends=True)
def place(situation: Situation, routes: Routes) -> Placement:
    inputs = PlacementInputs(situation, routes)
    previous = situation.previous
    plain = none.place(situation, routes)
    chunks = round(inputs.capacity * inputs.settings.transfer_share)
    if not chunks:
        return plain
    handovers = tuple(_handovers(inputs, routes, previous, chunks)) if previous else ()
    network, scenario = situation.network, situation.scenario
    pool_w = pool_draw_w(network, scenario, previous)
    members_on = routes.members(network)
    draw_w = planned_draw_w(network, scenario, inputs.awake, members_on, plain, pool_w=pool_w)
    with_surplus = np.flatnonzero(inputs.caches & (situation.supply_w > draw_w.sum(axis=0)))
    return replace(
        plain, handovers=handovers, fills=tuple(_prefetches(inputs, with_surplus, chunks))
    )


def _handovers(
    inputs: PlacementInputs, routes: Routes, previous: Plan, chunks: int
) -> Iterator[Handover]:
    """Each cache that is about to sleep gives to the router that takes over most of its paths."""
    network, reporting = inputs.network, inputs.situation.reporting
    leaving = np.flatnonzero((previous.placement.chunks > 0) & ~inputs.awake & reporting)
    if not len(leaving):
        return
    # During a rollout the old links and the new are both up.
    links = (previous.links_on | routes.links_on) & inputs.situation.usable
    graph = network.graph.within(links & reporting[network.links].all(axis=1))
    moved = [
        (set(old), set(new))
        for old, new in zip(previous.paths, routes.paths, strict=True)
        if old != new
    ]
    for source, hops in zip(leaving.tolist(), graph.hops_from(leaving), strict=True):
        successors = [router for old, new in moved if source in old for router in new - old]
        taken_over = np.bincount(np.array(successors, dtype=np.int64), minlength=network.size)
        target = int(np.lexsort((hops, -taken_over, ~inputs.caches))[0])
        if inputs.caches[target] and (path := graph.descend(target, hops)):
            yield Handover(path, chunks)


def _prefetches(inputs: PlacementInputs, routers: Ints, chunks: int) -> Iterator[Fill]:
    """Fills of the items that a new path or ranking has put among a router's most wanted."""
    situation = inputs.situation
    wanted = _most_wanted(inputs, inputs.paths, situation.serving, inputs.forecast, routers, chunks)
    known: list[list[int]] = [[] for _ in wanted]
    if previous := situation.previous:
        known = _most_wanted(
            inputs,
            previous.paths,
            previous.serving,
            situation.forecast(previous.hour),
            routers,
            chunks,
        )
    for router, items, before in zip(routers.tolist(), wanted, map(set, known), strict=True):
        if new := [item for item in items if item not in before]:
            yield inputs.fill(router, new)


def _most_wanted(
    inputs: PlacementInputs,
    paths: Paths,
    serving: Serving,
    forecast: Forecast,
    routers: Ints,
    chunks: int,
) -> list[list[int]]:
    """For each of these routers, up to `chunks` items for which the most requests pass it."""
    network = inputs.network
    servers = len(network.servers)
    passing = requests_through(network, paths, serving, forecast.per_client)
    items = np.argsort(-forecast.popularity, kind="stable")[: (chunks + 1) * servers] + 1
    shares = forecast.popularity[items - 1]
    homes = home_server(items, servers)
    ranked = []
    for router in routers:
        requests = shares * passing[router, homes]
        # Requests for the most popular items are answered before they get past a client's router.
        if router not in network.clients:
            requests[: chunks // 4] = 0
        best = np.argsort(-requests, kind="stable")[:chunks]
        ranked.append(items[best[requests[best] > 0]].tolist())
    return ranked
