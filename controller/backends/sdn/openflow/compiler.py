"""A plan as flow tables.

A packet is matched once, where it enters, and gets a label in its destination MAC. A label names
the rest of a path, and each switch swaps it for the next. Labels never change their meaning, so a
packet under way cannot meet a mix of two plans, and paths that end alike share their flows.
"""

import hashlib
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Set
from functools import lru_cache
from itertools import pairwise

import numpy as np

from agents.content import HTTP_PORT
from controller.backends.sdn.openflow import flows
from controller.backends.sdn.openflow.flows import FlowEntry, Match, Path, Table, cookie_of
from controller.backends.sdn.openflow.mesh import joins_routers, other_pairs, other_paths
from controller.backends.sdn.openflow.wiring import Attachment, Wiring
from controller.planning.plan import Plan
from controller.world.network import Network

# A placed flow is a router, a cookie, and the flow that has that cookie.
Placed = tuple[int, int, FlowEntry]


class _Layer:
    """The flows of a set of paths. Most paths outlive an epoch, and cost nothing while they do."""

    def __init__(self, routers: int, flows_of: Callable[[Path], Iterable[Placed]]) -> None:
        self.flows: list[dict[int, FlowEntry]] = [{} for _ in range(routers)]
        self._flows_of = flows_of
        self._by_path: dict[Path, list[Placed]] = {}
        self._users: Counter[tuple[int, int]] = Counter()

    def set_paths(self, paths: Set[Path]) -> None:
        for path in paths - self._by_path.keys():
            self._by_path[path] = list(self._flows_of(path))
            for router, cookie, flow in self._by_path[path]:
                self._users[router, cookie] += 1
                self.flows[router][cookie] = flow
        for path in self._by_path.keys() - paths:
            for router, cookie, _ in self._by_path.pop(path):
                self._users[router, cookie] -= 1
                if not self._users[router, cookie]:
                    del self._users[router, cookie], self.flows[router][cookie]


class Compiler:
    def __init__(self, network: Network, wiring: Wiring) -> None:
        self._network = network
        self._routers = wiring.routers
        self._with_routers = joins_routers(wiring)
        kinds = self._to_server, self._between_caches, self._to_origin, self._intercept
        self._layers = [_Layer(network.size, kind) for kind in kinds]
        self._others = _Layer(network.size, self._between_others)
        # A cancelled rollout leaves its thread running, so two may compile at once.
        self._one_at_a_time = threading.Lock()

    def _port(self, router: int, neighbour: int) -> int:
        return self._routers[router].links[self._network.names[neighbour]]

    def tables(self, plan: Plan) -> list[Table]:
        tables = [Table() for _ in self._routers]
        for router in np.flatnonzero(plan.awake).tolist():
            tables[router].ports.update(host.port for host in self._routers[router].hosts)
        for a, b in self._network.links[plan.links_on].tolist():
            tables[a].ports.add(self._port(a, b))
            tables[b].ports.add(self._port(b, a))
        with self._one_at_a_time:
            for layer, paths in zip(self._layers, self._paths(plan), strict=True):
                layer.set_paths(paths)
                for table, added in zip(tables, layer.flows, strict=True):
                    table.flows |= added
            self._others.set_paths(set(other_paths(self._network, plan, self._with_routers)))
            for table, added in zip(tables, self._others.flows, strict=True):
                table.optional = added.keys() - table.flows.keys()
                table.flows |= added
        return tables

    def _paths(self, plan: Plan) -> tuple[set[Path], ...]:
        """Each layer's paths: to servers, between caches, to origins, and where HTTP enters."""
        network = self._network
        has_cache = (plan.awake & plan.reporting).tolist()
        links = map(tuple, network.links[plan.links_on].tolist())
        legs: dict[tuple[int, int], Path] = {
            (a, b): (a, b) for a, b in links if has_cache[a] and has_cache[b]
        }
        last_legs: dict[tuple[int, int], Path] = {
            (router, router): (router,) for router in network.servers.tolist() if has_cache[router]
        }
        paths = list(filter(None, plan.paths))
        # Content goes from cache to cache, straight through routers whose agent is silent.
        any_silent = (plan.awake & ~plan.reporting).any()
        for path in paths if any_silent else ():
            if not has_cache[path[0]]:
                continue  # Nothing intercepts, so the client talks to the server itself.
            stops = [index for index, router in enumerate(path) if has_cache[router]]
            for start, end in pairwise(stops):
                leg = path[start : end + 1]
                legs.setdefault((min(leg[0], leg[-1]), max(leg[0], leg[-1])), leg)
            last_legs.setdefault((path[stops[-1]], path[-1]), path[stops[-1] :])
        entries: set[Path] = {(router,) for router in network.clients.tolist() if has_cache[router]}
        return set(paths), set(legs.values()), set(last_legs.values()), entries

    def _to_server(self, path: Path) -> Iterator[Placed]:
        client, server = self._routers[path[0]].client, self._routers[path[-1]].server
        assert client
        assert server
        return self._both_ways(path, client, server, server.address)

    def _between_caches(self, path: Path) -> Iterator[Placed]:
        near, far = self._routers[path[0]].cache, self._routers[path[-1]].cache
        return self._both_ways(path, near, far, far.address)

    def _to_origin(self, path: Path) -> Iterator[Placed]:
        server = self._routers[path[-1]].server
        assert server
        return self._both_ways(path, self._routers[path[0]].cache, server, server.origin_address)

    def _between_others(self, path: Path) -> Iterator[Placed]:
        here, there = self._routers[path[0]], self._routers[path[-1]]
        for near, far in other_pairs(here, there, self._with_routers):
            priority = flows.OTHER_PAIRS_PRIORITY
            if near is here.client and far is there.client:
                priority = flows.BETWEEN_CLIENTS_PRIORITY
            yield from self._carry(path, near.port, far.address, far, priority)

    def _intercept(self, path: Path) -> Iterator[Placed]:
        [router] = path
        client, cache = self._routers[router].client, self._routers[router].cache
        assert client
        web: Match = (
            ("in_port", client.port),
            ("eth_type", flows.IPV4),
            ("ip_proto", flows.TCP),
            ("tcp_dst", HTTP_PORT),
        )
        flow = FlowEntry(flows.INTERCEPT_PRIORITY, web, cache.mac, cache.port)
        yield router, cookie_of(flow), flow
        yield from self._carry(path, cache.port, client.address, client)

    def _both_ways(
        self, path: Path, near: Attachment, far: Attachment, far_address: str
    ) -> Iterator[Placed]:
        yield from self._carry(path, near.port, far_address, far)
        yield from self._carry(path[::-1], far.port, near.address, near)

    def _carry(
        self,
        path: Path,
        in_port: int,
        address: str,
        to: Attachment,
        priority: int = flows.ENTRY_PRIORITY,
    ) -> Iterator[Placed]:
        """The flows that take packets for `address` from a port of path[0] to the far host."""
        label, port = to.mac, to.port
        for position in range(len(path) - 1, 0, -1):
            label, cookie, flow = _swap(path[position:], to.mac, label, port)
            yield path[position], cookie, flow
            port = self._port(path[position - 1], path[position])
        entry: Match = (("in_port", in_port), ("eth_type", flows.IPV4), ("ipv4_dst", address))
        flow = FlowEntry(priority, entry, label, port)
        yield path[0], cookie_of(flow), flow


# The cache pays because paths that end alike share their labels and flows.
@lru_cache(maxsize=2**15)
def _swap(rest: Path, mac: str, following: str, port: int) -> tuple[str, int, FlowEntry]:
    """The label for the rest of a path, and the cookie and flow that swap it for `following`."""
    label = _label(rest, mac)
    flow = FlowEntry(flows.LABEL_PRIORITY, (("eth_dst", label),), following, port)
    return label, cookie_of(flow), flow


def _label(rest: Path, mac: str) -> str:
    """The label for the rest of a path: a locally administered unicast MAC of 46 digest bits."""
    digest = bytearray(hashlib.blake2b(repr((rest, mac)).encode(), digest_size=6).digest())
    digest[0] = digest[0] & 0xFC | 0x02
    return digest.hex(":")
