"""The one result type of every topology reader."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx

from common.errors import InputError, count, excerpt, some
from common.notes import Notes
from controller.inputs.topology.links import Ends, Link, gather
from controller.inputs.topology.stated import Edge, Stated
from weather.places import Place

MAX_ROUTERS = 10_000
MAX_LINKS = 100_000
MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class Node:
    """A router as its file gives it.

    `key` is how the file's links refer to it. A junction stands for a shared medium.
    """

    key: str
    name: str
    place: Place | None = None
    site: str | None = None
    junction: bool = False


@dataclass(frozen=True)
class MapSummary:
    """What a map's file holds, before any router is placed or left out.

    Parallel links count once in `links`, and each counts in `members`.
    """

    format: str
    routers: int
    links: int
    components: int
    without_coordinates: int
    notes: tuple[str, ...]
    members: int = 0
    bundles: int = 0
    with_capacity: int = 0
    with_weight: int = 0
    with_delay: int = 0
    capacity_mbit_s: float = 0


@dataclass(frozen=True, eq=False)
class Map:
    """A file's routers and links. The graph is keyed by name, and holds each `Node` as "node".

    Each edge holds its `Link` as "link". `unread` has the fault of each column that was left out.
    """

    source: str
    format: str
    graph: "nx.Graph[str]"
    notes: tuple[str, ...]
    unread: tuple[InputError, ...] = ()

    @property
    def links(self) -> dict[Ends, Link]:
        """The links, in the order of their ends' names."""
        ends = sorted((min(edge), max(edge)) for edge in self.graph.edges)
        return {edge: self.graph.edges[edge]["link"] for edge in ends}

    @property
    def nodes(self) -> dict[str, Node]:
        return {name: self.graph.nodes[name]["node"] for name in sorted(self.graph)}

    def summary(self) -> MapSummary:
        links = self.links.values()
        members = [mbit_s for link in links for mbit_s, _ in link.capacities_mbit_s]
        return MapSummary(
            self.format,
            len(self.graph),
            self.graph.number_of_edges(),
            nx.number_connected_components(self.graph),
            sum(node.place is None for node in self.nodes.values()),
            self.notes,
            members=len(members),
            bundles=sum(len(link.capacities_mbit_s) > 1 for link in links),
            with_capacity=sum(any(map(any, link.capacities_mbit_s)) for link in links),
            with_weight=sum(any(link.weights) for link in links),
            with_delay=sum(link.delay_ms is not None for link in links),
            capacity_mbit_s=sum(filter(None, members)),
        )


def build_map(
    source: str,
    format_name: str,
    nodes: Sequence[Node],
    stated: Stated,
    notes: Notes,
    directed: bool = False,
) -> Map:
    """Make names unique, gather parallel links and drop self-loops, with a note on each."""
    _check(source, nodes, stated.edges)
    nodes = _on_earth(_uniquely_named(nodes, notes), notes)
    names = {node.key: node.name for node in nodes}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from((node.name, {"node": node}) for node in nodes)
    edges = [
        edge._replace(source=names[edge.source], target=names[edge.target])
        for edge in stated.edges
        if edge.source != edge.target
    ]
    if loops := len(stated.edges) - len(edges):
        notes.add(f"Dropped {count(loops, 'link')} from a router to itself.")
    links = gather(edges, directed, notes)
    graph.add_edges_from((*ends, {"link": link}) for ends, link in links.items())
    return Map(source, format_name, graph, tuple(notes), tuple(stated.unread))


def _check(source: str, nodes: Sequence[Node], edges: Sequence[Edge]) -> None:
    if not nodes:
        raise InputError(source, "has no routers. Check that it is the whole file.")
    if len(nodes) > MAX_ROUTERS or len(edges) > 2 * MAX_LINKS:
        limit = f"{MAX_ROUTERS:,} routers and {MAX_LINKS:,} links"
        raise InputError(source, f"is over the limit of {limit}. Give a part of the map.")
    keys = Counter(node.key for node in nodes)
    for node in nodes:
        if keys[node.key] > 1:
            raise InputError(source, f"defines {excerpt(node.key)} twice. Remove one.")
        if len(node.name) > MAX_NAME_LENGTH:
            problem = f"the name {excerpt(node.name)} is over {MAX_NAME_LENGTH} characters."
            raise InputError(source, f"{problem} Shorten it.")
    for end in (end for edge in edges for end in (edge.source, edge.target)):
        if end not in keys:
            raise InputError(source, f"a link ends at {excerpt(end)}, which is no node. Add it.")


def _uniquely_named(nodes: Sequence[Node], notes: Notes) -> list[Node]:
    # Line breaks and control characters in a label would reach terminals.
    tidy = [_printable(node.name) or _printable(node.key) or "router" for node in nodes]
    uses = Counter(tidy)
    taken = set(tidy)
    named = []
    for node, name in zip(nodes, tidy, strict=True):
        unique = name
        while uses[name] > 1 and unique in taken:
            unique += f"#{_printable(node.key)}"
        taken.add(unique)
        named.append(replace(node, name=unique, site=node.site or name))
    if renamed := [node.name for node, name in zip(named, tidy, strict=True) if node.name != name]:
        notes.add(f"Added their IDs to routers that share a label: {some(renamed)}.")
    return named


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def _on_earth(nodes: list[Node], notes: Notes) -> list[Node]:
    stray = next((node for node in nodes if node.place and not node.place.on_earth), None)
    if stray is None:
        return nodes
    notes.add(f"Ignored all coordinates: those of {stray.name} are not latitude and longitude.")
    return [replace(node, place=None) for node in nodes]
