"""The IP-over-WDM network, and its power for a given set of lightpaths."""

from functools import cached_property
from itertools import pairwise, permutations

import networkx as nx
import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, suggest
from controller.design.core.settings import CoreSettings
from controller.design.tiers import DevicePower
from controller.inputs.topology.reader import read_map
from controller.inputs.topology.repair import repair
from weather.places import distance_km

MOST_NODES = 40


class Optical:
    """An IP-over-WDM network on a map.

    A hop is what a lightpath may span: any pair of nodes with bypass, and one link without. Each
    hop has one route over the fibres, that of least power.
    """

    def __init__(self, settings: CoreSettings) -> None:
        self.settings = settings
        found = repair(read_map(settings.topology), {}, "neighbours")
        self.names = list(found.nodes)
        self.size = len(found.nodes)
        if not 2 <= self.size <= MOST_NODES:
            raise InputError(
                settings.topology, f"has {self.size} nodes. Give a map of 2 to {MOST_NODES}."
            )
        places = [node.place for node in found.nodes.values() if node.place]
        self._graph = nx.relabel_nodes(found.graph, self.names.index).to_directed()
        arcs = sorted(self._graph.edges)
        km = np.array([distance_km(places[a], places[b]) for a, b in arcs])
        amplifiers = np.floor(np.maximum(0, km / settings.span_km - 1)) + 2
        self.fibre_w: Floats = amplifiers * settings.amplifier_w + settings.multiplexer_w
        wavelength_w = settings.transponder_w + self.fibre_w / settings.wavelengths_per_fibre
        for arc, length, watts in zip(arcs, km, wavelength_w, strict=True):
            self._graph.edges[arc].update(km=length, watts=watts + 1e-9)
        self.hops: Ints = np.array(
            list(permutations(range(self.size), 2)) if settings.bypass else arcs
        )
        routes = dict(nx.all_pairs_dijkstra_path(self._graph, weight="watts"))
        # This says, by hop and arc, whether the hop's lightpaths cross the arc.
        self.crossings: Floats = np.zeros((len(self.hops), len(arcs)))
        for hop, (a, b) in enumerate(self.hops.tolist()):
            route = routes[a][b] if settings.bypass else [a, b]
            self.crossings[hop, [arcs.index(arc) for arc in pairwise(route)]] = 1
        self.lightpath_w: Floats = (
            settings.port_w + self.crossings.sum(axis=1) * settings.transponder_w
        )
        self._full_lightpath_w = settings.port_w + self.crossings @ wavelength_w
        self.cache = DevicePower(w_per_unit_held=settings.cache_w_per_gb)

    @cached_property
    def direct(self) -> Floats:
        """The hops on each pair's least-power path without grooming, by flattened pair and hop."""
        virtual: nx.DiGraph[int] = nx.DiGraph()
        for hop, (a, b) in enumerate(self.hops.tolist()):
            virtual.add_edge(a, b, hop=hop, watts=self._full_lightpath_w[hop])
        used = np.zeros((self.size, self.size, len(self.hops)))
        for a, routes in nx.all_pairs_dijkstra_path(virtual, weight="watts"):
            for b, route in routes.items():
                used[a, b, [virtual.edges[arc]["hop"] for arc in pairwise(route)]] = 1
        return used.reshape(-1, len(self.hops))

    def head_ends(self) -> list[int]:
        """The nodes that have a video server.

        Each injects content of its own for all nodes, so each is placed without regard to the rest.
        """
        wanted = self.settings.head_ends
        if isinstance(wanted, list):
            for name in wanted:
                if name not in self.names:
                    raise InputError(
                        "head_ends", f"{name!r} is not on the map. {suggest(name, self.names)}"
                    )
            return sorted({self.names.index(name) for name in wanted})
        if wanted > self.size:
            raise InputError("head_ends", f"asks for {wanted} of {self.size} nodes. Ask for fewer.")
        if self.settings.head_end_goal == "delay":
            costs = nx.floyd_warshall_numpy(self._graph, range(self.size), weight="km")
        else:
            costs = (self.direct @ self._full_lightpath_w).reshape(self.size, self.size)
        return sorted(np.argsort(costs.sum(axis=1), kind="stable")[:wanted].tolist())

    def ports(self, lightpaths: Floats, traffic_gbit_s: Floats) -> Floats:
        """Router ports by node: constraints 4-2 and 4-3. Leading axes are kept."""
        ends = [lightpaths @ (self.hops[:, [end]] == np.arange(self.size)) for end in (0, 1)]
        return np.asarray(
            np.maximum(*ends) + traffic_gbit_s.sum(axis=-1) / self.settings.wavelength_gbit_s
        )

    def fibres(self, lightpaths: Floats) -> Floats:
        return np.ceil(lightpaths @ self.crossings / self.settings.wavelengths_per_fibre - 1e-9)

    def power_w(self, lightpaths: Floats, traffic_gbit_s: Floats, cache_gb: Floats) -> Floats:
        """Objective 4-13 for one slot. Leading axes are kept, so a population is scored at once."""
        settings = self.settings
        aggregation_ports = traffic_gbit_s.sum(axis=(-2, -1)) / settings.wavelength_gbit_s
        return np.asarray(
            lightpaths @ self.lightpath_w
            + self.fibres(lightpaths) @ self.fibre_w
            + aggregation_ports * settings.port_w
            + self.size * settings.optical_switch_w
            + cache_gb.sum(axis=-1) * self.cache.w_per_unit_held
        )
