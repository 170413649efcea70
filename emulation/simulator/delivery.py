"""An hour of requests under a plan: its transfers first, in the order that the controller uses."""

from dataclasses import dataclass

import numpy as np

from agents.caching.settings import Caching
from agents.content import home_server
from common.arrays import Floats, Ints
from controller.planning.plan import Plan
from controller.planning.routing import shortest
from controller.world.build import World
from controller.world.demand.requests import Requests
from emulation.simulator.fast_fleet import STRATEGY_CODES, FastFleet
from emulation.simulator.fleet import FAILED, Fleet, PlainFleet
from emulation.simulator.kernel import redirection_tosses


@dataclass
class Delivered:
    """A packet is a request or transfer at one router. The baseline: shortest paths, no cache."""

    requests: int = 0
    failed: int = 0
    hits: int = 0
    hops: int = 0
    baseline_hops: int = 0
    green_packets: float = 0
    brown_packets: float = 0
    baseline_brown_packets: float = 0
    transfers: int = 0
    transfer_hops: int = 0


class Delivery:
    def __init__(self, world: World, compiled: bool = True) -> None:
        self._world, self._compiled = world, compiled
        network = world.network
        self._shortest = shortest.route(network, network.graph, np.zeros(network.size), 0)
        self._settings: Caching | None = None

    def deliver(self, plan: Plan) -> Delivered:
        network, result = self._world.network, Delivered()
        visits = np.zeros(network.size, dtype=np.int64)
        self._place(plan, result, visits)
        asked = np.zeros(len(network.shortest_hops), dtype=np.int64)
        for requests in self._world.demand.requests(plan.hour):
            named = requests.clients * len(network.servers) + home_server(
                requests.items, len(network.servers)
            )
            served = self.fleet.serve(requests, self._redirected(plan, requests, named))
            failed = served.by == FAILED
            result.requests += len(requests)
            result.failed += int(failed.sum())
            result.hits += int((served.by >= 0).sum())
            result.hops += int(served.hops.sum())
            asked += np.bincount(named[~failed] if failed.any() else named, minlength=len(asked))
            visits += served.visits
        # One hop from the client to its router, and one from the last router to the server.
        result.baseline_hops = int(asked @ (network.shortest_hops + 2))
        result.green_packets = float(visits @ plan.green_ratio)
        result.brown_packets = float(visits @ (1 - plan.green_ratio))
        result.baseline_brown_packets = float(asked @ self._brown_per_pair(plan.green_ratio))
        return result

    def _place(self, plan: Plan, result: Delivered, visits: Ints) -> None:
        network, placement = self._world.network, plan.placement
        settings = placement.caching(self._world.scenario.caching)
        if settings != self._settings:
            self._settings, self.fleet = settings, self._new_fleet(settings)

        def transfer(path: tuple[int, ...], items: tuple[int, ...], hops: int) -> None:
            moved = sum(self.fleet.store(path[0], item) for item in reversed(items))
            result.transfers += moved
            result.transfer_hops += moved * hops
            visits[list(path)] += moved

        handed = [
            tuple(self.fleet.held(move.path[-1])[: move.chunks]) for move in placement.handovers
        ]
        self.fleet.resize(placement.chunks)
        for handover, items in zip(placement.handovers, handed, strict=True):
            transfer(handover.path, items, len(handover.path) - 1)
        if placement.pinned:
            wanted = {fill.path[0]: set(fill.items) for fill in placement.fills}
            for router in np.flatnonzero(placement.chunks).tolist():
                self.fleet.keep_only(router, wanted.get(router, ()))
        for fill in placement.fills:
            transfer(fill.path, fill.items, len(fill.path))
        self.fleet.connect(plan, network.graph.within(plan.links_on))

    def _new_fleet(self, settings: Caching) -> Fleet:
        routers = self._world.network.size
        if self._compiled and settings.strategy in STRATEGY_CODES:
            return FastFleet(routers, settings, self._world.demand.catalogue)
        return PlainFleet(routers, settings)

    def _redirected(self, plan: Plan, requests: Requests, named: Ints) -> Ints:
        if plan.placement.redirect is None:
            return named
        network, cumulative = self._world.network, np.cumsum(plan.placement.redirect)
        tosses = redirection_tosses(requests.ids, network.clients[requests.clients])
        servers = np.searchsorted(cumulative, tosses * cumulative[-1], side="right")
        return np.asarray(requests.clients * len(network.servers) + servers)

    def _brown_per_pair(self, green_ratio: Floats) -> Floats:
        return np.add.reduceat(1 - green_ratio[self._shortest.routers], self._shortest.starts[:-1])
