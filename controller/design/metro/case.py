"""A metro network and its demand. The paper only draws its topology, so this one stands in."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, pairwise
from typing import TYPE_CHECKING, NamedTuple

import networkx as nx
import numpy as np

from common.arrays import Floats, Ints
from common.units import SECONDS_PER_HOUR
from controller.design.metro.settings import MetroSettings
from controller.design.tiers import BITS_PER_BYTE, DevicePower
from controller.world.demand.popularity import popularity

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ACCESS, METRO, CORE, ORIGIN = range(4)
SEGMENTS = ("access", "metro", "core", "origin")
ORIGIN_NODE = 0
# These values are from Table II, in J/Gbit. The origin's is that of a core router at its gate, in
# and out.
SWITCHING = {
    "origin": 34,
    "core": 17,
    "edge": 26.3,
    "switch": 8.21,
    "olt": 19.2,
    "dslam": 140,
    "enodeb": 2000,
}
FIXED_MBIT_S = (3, 4, 3, 6.5)
MOBILE_MBIT_S = (3,)

Path = tuple[int, ...]


@dataclass(frozen=True)
class Node:
    """A device in the network. `owner` is "fixed" or "mobile" if only those users may use it."""

    kind: str
    segment: int
    owner: str | None = None


class Routes(NamedTuple):
    """The paths of all terminals, one terminal after another. `crossings` is by arc and path."""

    source: Ints
    switching_j_per_gbit: Floats
    crossings: "csr_array"
    terminal_breaks: Ints


class Case:
    """The network and the demand that some settings describe.

    Terminals are the access nodes, and paths run from a source to a terminal.
    """

    def __init__(self, settings: MetroSettings) -> None:
        self.settings = settings
        self.nodes = [Node("origin", ORIGIN)]
        self.graph: nx.Graph[int] = nx.Graph()
        cores = [self._add(Node("core", CORE)) for _ in range(settings.core_routers)]
        self.graph.add_edges_from(combinations([ORIGIN_NODE, *cores], 2))
        for ring in range(settings.rings):
            self._add_ring(cores[ring % len(cores)])
        self.segments: Ints = np.array([node.segment for node in self.nodes])
        self.terminals: list[int] = np.flatnonzero(self.segments == ACCESS).tolist()
        self.arcs = {arc: n for n, arc in enumerate(self.graph.to_directed().edges)}
        self.sizes_gb: Floats = np.resize(np.array(settings.video_gb, dtype=float), settings.videos)
        units_per_byte = BITS_PER_BYTE if settings.storage_unit == "bit" else 1
        self.cache = DevicePower(settings.cache_idle_w, settings.cache_w_per_gbit * units_per_byte)
        self.interface_j = DevicePower(settings.interface_w).energy_j(SECONDS_PER_HOUR)

    def is_mobile(self, terminal: int) -> bool:
        return self.nodes[terminal].kind == "enodeb"

    def popularity(self, mobile: bool) -> Floats:
        """Each video's share of the requests. Mobile users lean to small videos."""
        shares = popularity("zipf", self.settings.videos, self.settings.zipf_exponent)
        return shares / self.sizes_gb / (shares / self.sizes_gb).sum() if mobile else shares

    @cached_property
    def seconds(self) -> Floats:
        return self.sizes_gb * self.settings.minutes_per_gb * 60

    @cached_property
    def gbit(self) -> Floats:
        """What each terminal receives of each video in an hour."""
        rows = {
            mobile: self.popularity(mobile) * self.seconds * np.mean(rates) / 1000
            for mobile, rates in ((False, FIXED_MBIT_S), (True, MOBILE_MBIT_S))
        }
        per_request = np.array([rows[self.is_mobile(terminal)] for terminal in self.terminals])
        return per_request * self.settings.requests_per_node_hour

    def reachable(self, terminal: int) -> "nx.Graph[int]":
        """The part of the network that may serve a terminal (equations 8 and 9)."""
        usable = (None, "mobile" if self.is_mobile(terminal) else "fixed")
        return self.graph.subgraph(
            n for n, node in enumerate(self.nodes) if node.owner in usable
        ).copy()

    def may_serve(self, terminal: int) -> Collection[int]:
        graph = self.reachable(terminal)
        if self.settings.sharing == "path":
            return set(nx.shortest_path(graph, ORIGIN_NODE, terminal))
        return set(graph)

    @cached_property
    def sources(self) -> list[list[Path]]:
        """Each terminal's paths from its sources, the cheapest first.

        The sources are the origin, and the caches under the terminal's core router that are cheaper
        than the origin.
        """
        return [list(self._sources(terminal)) for terminal in self.terminals]

    @cached_property
    def routes(self) -> Routes:
        from scipy.sparse import csr_array  # It would slow the start of every command.

        paths = list(chain(*self.sources))
        crossed = [(arc, n) for n, path in enumerate(paths) for arc in self.arcs_of(path)]
        return Routes(
            np.array([path[0] for path in paths]),
            np.array(list(map(self.switching_j_per_gbit, paths))),
            csr_array((np.ones(len(crossed)), np.transpose(crossed)), (len(self.arcs), len(paths))),
            np.cumsum(list(map(len, self.sources)))[:-1],
        )

    def switching_j_per_gbit(self, path: Path) -> float:
        """The energy to switch a gigabit along a path.

        Equation 1 charges both ends of each link. The terminal's share never varies, and is left
        out.
        """
        costs = [SWITCHING[self.nodes[node].kind] for node in path[:-1]]
        return 2 * sum(costs) - sum(costs[:1])

    def carrying_j_per_gbit(self, path: Path) -> float:
        """The energy to carry a gigabit along a path, with its interfaces taken as always full."""
        interfaces_j = (len(path) - 1) * self.settings.interface_w / self.settings.interface_gbit_s
        return self.switching_j_per_gbit(path) + interfaces_j

    def arcs_of(self, path: Path) -> list[int]:
        return [self.arcs[arc] for arc in pairwise(path)]

    def _sources(self, terminal: int) -> Iterator[Path]:
        def weight(a: int, b: int, _: object) -> float:
            return self.carrying_j_per_gbit((a, b, terminal))

        tree = self.reachable(terminal)
        own_core = nx.shortest_path(tree, ORIGIN_NODE, terminal)[1]
        tree.remove_nodes_from(set(np.flatnonzero(self.segments == CORE).tolist()) - {own_core})
        outward = nx.single_source_dijkstra_path(tree, terminal, weight=weight)
        allowed = self.may_serve(terminal)
        inward = (tuple(path[::-1]) for source, path in outward.items() if source in allowed)
        for path in sorted(inward, key=self.carrying_j_per_gbit):
            yield path
            if path[0] == ORIGIN_NODE:
                return

    def _add(self, node: Node, *neighbours: int) -> int:
        self.nodes.append(node)
        self.graph.add_edges_from((len(self.nodes) - 1, other) for other in neighbours)
        return len(self.nodes) - 1

    def _add_ring(self, core: int) -> None:
        """Add an edge router under a core router, with its ring and access nodes.

        Separate fixed and mobile networks each have a ring, and meet at the edge router.
        """
        settings = self.settings
        edge = self._add(Node("edge", METRO), core)
        owners = {kind: "mobile" if kind == "enodeb" else "fixed" for kind in settings.access}
        for owner in [None] if settings.converged else sorted(set(owners.values())):
            switch = Node("switch", METRO, owner)
            ring = [edge, *(self._add(switch) for _ in range(settings.switches_per_ring))]
            self.graph.add_edges_from(pairwise([*ring, edge]) if len(ring) > 1 else ())
            for node in ring:
                for kind in settings.access:
                    if owner in (None, owners[kind]):
                        self._add(Node(kind, ACCESS, owner), node)
