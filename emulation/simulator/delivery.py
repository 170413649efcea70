"""Plays an epoch under a plan: first its transfers, in a live rollout's order, then requests."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.caching.settings import Caching
from agents.content import home_server
from agents.protocol import Wake
from common.arrays import Bools, Floats, Ints
from controller.accounts.delivered import Delivered
from controller.accounts.real_load import real_load, true_by_pair
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.demand.requests import Requests
from controller.world.pools import Load
from controller.world.world import World
from emulation.simulator.caches import FAILED, ORIGIN, Caches, PlainCaches, Served
from emulation.simulator.compiled_caches import CompiledCaches, is_compiled
from emulation.simulator.kernel import choose_servers


class Outcome(NamedTuple):
    """What became of a simulated epoch's requests.

    `missed` has those that no cache answered, by client and server.
    `handled` marks the routers that saw a request or a transfer.
    """

    delivered: Delivered
    load: Load
    missed: Ints | Floats
    handled: Bools


class Delivery:
    def __init__(self, world: World, compiled: bool = True) -> None:
        self._world = world
        self._compiled = compiled
        self._woken_by: Wake | None = None
        self._caching: Caching | None = None
        self._plugins: object = None
        self._turns = np.zeros(len(world.network.clients), dtype=np.int64)

    def deliver(
        self, plan: Plan, scenario: Scenario | None = None, green_ratio: Floats | None = None
    ) -> Outcome:
        """Play the epoch. The caches go by the plan's green ratios, and the counts by the true."""
        network = self._world.network
        result = Delivered()
        visits = np.zeros(network.size, dtype=np.int64)
        fetched = self._place(plan, scenario or self._world.scenario, result, visits)
        asked, sent, missed = np.zeros((3, len(network.shortest_hops)), dtype=np.int64)
        for requests in self._world.demand.requests(plan.hour, plan.span):
            named = requests.clients * len(network.servers) + home_server(
                requests.items, len(network.servers)
            )
            pairs = self._redirected(plan, requests, named)
            served = self._serve(plan, requests, pairs)
            failed = served.by == FAILED
            result.requests += len(requests)
            result.failed += int(failed.sum())
            result.hits += int((served.by >= 0).sum())
            result.hops += int(served.hops.sum())
            asked += np.bincount(named[~failed] if failed.any() else named, minlength=len(asked))
            sent += np.bincount(pairs, minlength=len(sent))
            missed += np.bincount(pairs, served.by == ORIGIN, len(missed)).astype(np.int64)
            visits += served.visits
        packets: Ints | Floats = visits
        intercepting = plan.reporting[network.clients]
        if not intercepting.all():
            direct = sent * np.repeat(~intercepting, len(network.servers))
            packets = visits + result.add_direct(plan, direct)
        if result.requests or result.transfers:
            scored = plan if green_ratio is None else replace(plan, green_ratio=green_ratio)
            result.add_packets(network, scored, packets, asked, sent)
        missed = missed.reshape(len(network.clients), -1)
        load = Load(
            result.requests - result.failed,
            missed.sum(axis=0) + fetched[network.servers],
            result.failed,
        )
        if self._world.demand.sampled:
            by_server = (sent * plan.paths.joined).reshape(missed.shape).sum(axis=0)
            # A server that no request of the sample went to is given the miss share of all.
            shares = np.where(
                by_server, missed.sum(axis=0) / by_server.clip(min=1), load.miss_share
            )
            load = real_load(self._world, plan, load, shares)
            result.scale_to(load)
            by_pair = true_by_pair(self._world, plan) * plan.paths.joined * plan.span.hours
            return Outcome(result, load, by_pair.reshape(missed.shape) * shares, packets > 0)
        return Outcome(result, load, missed, packets > 0)

    def _serve(self, plan: Plan, requests: Requests, pairs: Ints) -> Served:
        """Pass requests through the caches.

        A request that no cache sees, because its router's agent is silent, counts here only with
        the hop from its client.
        """
        intercepting = plan.reporting[self._world.network.clients]
        if intercepting.all():
            return self.caches.serve(requests, pairs)
        seen = intercepting[requests.clients]
        joined = plan.paths.joined[pairs]
        some = Requests(requests.ids[seen], requests.clients[seen], requests.items[seen])
        served = self.caches.serve(some, pairs[seen])
        by = np.where(joined, ORIGIN, FAILED)
        hops = joined.astype(np.int64)
        by[seen], hops[seen] = served.by, served.hops
        return Served(by, hops, served.visits)

    def _place(self, plan: Plan, scenario: Scenario, result: Delivered, visits: Ints) -> Floats:
        """Carry out the plan's placement, and return the chunks that each router's server gave."""
        network = self._world.network
        placement = plan.placement
        self._wake(placement.caching(scenario.caching), scenario)

        def transfer(path: tuple[int, ...], items: tuple[int, ...], hops: int) -> int:
            moved = sum(self.caches.store(path[0], item) for item in reversed(items))
            result.transfers += moved
            result.transfer_hops += moved * hops
            visits[list(path)] += moved
            return moved

        handed = [
            tuple(self.caches.held(move.path[-1])[: move.chunks]) for move in placement.handovers
        ]
        self.caches.resize(placement.chunks)
        for handover, items in zip(placement.handovers, handed, strict=True):
            transfer(handover.path, items, len(handover.path) - 1)
        if placement.pinned:
            wanted = {fill.path[0]: set(fill.items) for fill in placement.fills}
            for router in np.flatnonzero(placement.chunks).tolist():
                self.caches.keep_only(router, wanted.get(router, ()))
        fetched = np.zeros(network.size)
        for fill in placement.fills:
            fetched[fill.path[-1]] += transfer(fill.path, fill.items, len(fill.path))
        self.caches.connect(plan, network.graph.within(plan.links_on))
        return fetched

    def _wake(self, caching: Caching, scenario: Scenario) -> None:
        """Empty the caches under new settings or new keys of a plug-in, as a router does."""
        if caching is self._caching and scenario.plugins is self._plugins:
            return  # Most epochs need not pay for building the directive.
        self._caching, self._plugins = caching, scenario.plugins
        wake = Wake.of(caching, scenario.plugins)
        if wake != self._woken_by:
            self._woken_by = wake
            self.caches = self._new_caches(wake)

    def _new_caches(self, wake: Wake) -> Caches:
        routers = self._world.network.size
        if self._compiled and is_compiled(wake.caching):
            return CompiledCaches(routers, wake.caching, self._world.demand.catalogue)
        return PlainCaches(routers, wake)

    def _redirected(self, plan: Plan, requests: Requests, named: Ints) -> Ints:
        network = self._world.network
        serving = plan.serving
        if serving.shares is None:
            return named
        bounds = np.cumsum(serving.shares, axis=1)
        servers = choose_servers(
            bounds, serving.drawn, requests.ids, requests.clients, network.clients, self._turns
        )
        # A client with no share of any server asks each item's home, and fails there.
        has_server = serving.shares.sum(axis=1)[requests.clients] > 0
        return np.where(has_server, requests.clients * len(network.servers) + servers, named)
