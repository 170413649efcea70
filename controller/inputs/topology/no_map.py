"""Sites with no map: which there are, which of them serve and ask, and the round trips between."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from common.arrays import Bools, Floats
from common.errors import InputError, count, some, suggest
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.topology.filled import FIBRE_KM_PER_MS
from controller.inputs.topology.map import MAX_NAME_LENGTH, MAX_ROUTERS, Map, Node
from controller.inputs.topology.round_trips import RoundTrips, parse_round_trips
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP
from controller.world.network import Network
from controller.world.pairs import MAX_PATHS
from controller.world.sites import Site, site_key
from weather.places import distance_km

_NO_TABLE = RoundTrips({}, {}, {})


def read_round_trips(scenario: Scenario, table: Mapping[str, Site], notes: Notes) -> RoundTrips:
    """The scenario's measured round trips, which are empty if it names no file of them."""
    if source := scenario.network.round_trips:
        return parse_round_trips(read_text(Path(source)), table, notes.about(source))
    return _NO_TABLE


def sites_as_map(scenario: Scenario, table: Mapping[str, Site], trips: RoundTrips) -> Map:
    """A map with a node for each site and no link, by which all other readers find the sites."""
    sites = trips.clients | trips.servers | dict(table)
    source = scenario.network.sites or "sites"
    if not sites:
        raise InputError(
            "network.topology",
            f'is "{NO_MAP}", and there are no sites. Give network.sites, [sites.NAME] or '
            "network.round_trips.",
        )
    if len(sites) > MAX_ROUTERS:
        raise InputError(source, f"is over the limit of {MAX_ROUTERS:,} sites. Give fewer.")
    graph: nx.Graph[str] = nx.Graph()
    for key, site in sites.items():
        if not key or len(site.name) > MAX_NAME_LENGTH or not site.name.isprintable():
            raise site.error(f"is no name. Give one of up to {MAX_NAME_LENGTH} characters.")
        graph.add_node(site.name, node=Node(key, site.name, site.place, site.name))
    return Map(source, NO_MAP, graph, ())


def network_of_sites(
    scenario: Scenario, found: Map, table: Mapping[str, Site], trips: RoundTrips, notes: Notes
) -> Network:
    nodes = list(found.nodes.values())
    numbers = {node.key: number for number, node in enumerate(nodes)}
    settings = scenario.network
    if settings.servers == "auto":
        servers = _usual_servers(scenario, nodes, table, trips)
    else:
        servers = _listed("network.servers", settings.servers, nodes)
    if settings.clients == "auto":
        clients = list(trips.clients) or _having("requests_per_s", table) or list(numbers)
    else:
        clients = _listed("network.clients", settings.clients, nodes)
    if len(clients) * len(servers) > MAX_PATHS:
        problem = f"and network.servers make over {MAX_PATHS:,} pairs. List fewer sites."
        raise InputError("network.clients", problem)
    network = Network(
        names=tuple(found.nodes),
        links=np.empty((0, 2), dtype=np.int64),
        servers=np.array(sorted(numbers[key] for key in servers), dtype=np.int64),
        clients=np.array(sorted(numbers[key] for key in clients), dtype=np.int64),
    )
    if source := settings.round_trips:
        notes = notes.about(source)
        _note_table_sites(nodes, table, trips, {*servers}, {*clients}, notes)
    round_trips_ms = _round_trips_ms(network, nodes, table, trips, source, notes)
    round_trips_ms.flags.writeable = False
    return replace(network, round_trips_ms=round_trips_ms)


def _having(key: str, table: Mapping[str, Site]) -> list[str]:
    return [name for name, site in table.items() if site.values.get(key)]


def _usual_servers(
    scenario: Scenario, nodes: list[Node], table: Mapping[str, Site], trips: RoundTrips
) -> list[str]:
    if pools := _having("machines", table):
        for key, site in trips.servers.items():
            if key not in table:
                nearest = suggest(site.name, (table[pool].name for pool in pools))
                raise site.error(
                    f"is a server, and no site of that name has machines. {nearest} Or else add "
                    "the site, or remove its rows."
                )
        return pools
    keys = list(trips.servers) or [node.key for node in nodes]
    empty = {key for key, site in table.items() if site.values.get("machines") == 0}
    if empty.issuperset(keys):
        raise InputError("network.servers", "is `auto`, and no site has machines. Give some.")
    return [key for key in keys if key not in empty]


def _listed(key: str, wish: object, nodes: list[Node]) -> list[str]:
    """The keys of the sites that a list names, or of them `all`."""
    names = {node.key: node.name for node in nodes}
    if not isinstance(wish, list):
        return list(names)
    listed: list[str] = []
    for name in wish:
        if site_key(name) not in names:
            raise InputError(key, f"{name!r} is not a site. {suggest(name, names.values())}")
        if site_key(name) in listed:
            raise InputError(key, f"{name!r} is listed twice. Remove one.")
        listed.append(site_key(name))
    return listed


def _note_table_sites(
    nodes: list[Node],
    table: Mapping[str, Site],
    trips: RoundTrips,
    servers: set[str],
    clients: set[str],
    notes: Notes,
) -> None:
    if table and (new := [node.name for node in nodes if node.key not in table]):
        notes.add(f"Adds {count(len(new), 'site')} that no other input lists: {some(new)}.")
    for role, named, chosen in (
        ("servers", trips.servers, servers),
        ("clients", trips.clients, clients),
    ):
        if unused := [site.name for key, site in named.items() if key not in chosen]:
            notes.add(f"Left out the rows of {role} not among network.{role}: {some(unused)}.")


def _round_trips_ms(
    network: Network,
    nodes: list[Node],
    table: Mapping[str, Site],
    trips: RoundTrips,
    source: str | None,
    notes: Notes,
) -> Floats:
    """Each client's round trip to each server: as measured, or else by distance, or infinite."""
    clients, servers = ([nodes[n] for n in ends] for ends in (network.clients, network.servers))
    found = np.array([[trips.ms.get((a.key, b.key), np.nan) for b in servers] for a in clients])
    lacking = np.isnan(found)
    for row, column in np.argwhere(lacking).tolist():
        found[row, column] = _by_distance_ms(clients[row], servers[column])
    unknown = np.isinf(found)
    if source is None:
        ends = {*network.clients[unknown.any(axis=1)], *network.servers[unknown.any(axis=0)]}
        if unplaced := [nodes[end] for end in sorted(ends) if not nodes[end].place]:
            others = (
                f", nor do {some([node.name for node in unplaced[1:]])}" if unplaced[1:] else ""
            )
            raise table[unplaced[0].key].error(
                f"has no coordinates{others}. With no map, round trips follow from distance. Give "
                "each site a latitude and a longitude, or set network.round_trips."
            )
        return found
    if (stranded := unknown.all(axis=1)).any():
        names = some(network.named(network.clients[stranded]))
        raise InputError(source, f"has no round trip from {names} to any server. Add a row.")
    own = network.clients[:, np.newaxis] == network.servers
    for pairs, outcome in (
        (lacking & own, "a site's round trip to itself is 0"),
        (lacking & ~own & ~unknown, "the round trip follows from distance"),
        (unknown, "with no coordinates to go by, that client never uses that server"),
    ):
        if pairs.any():
            notes.add(f"Lacks {_described(network, pairs)}. There, {outcome}.")
    return found


def _by_distance_ms(client: Node, server: Node) -> float:
    if client is server:
        return 0
    if client.place and server.place:
        return 2 * distance_km(client.place, server.place) / FIBRE_KM_PER_MS
    return np.inf


def _described(network: Network, pairs: Bools) -> str:
    """The number of the marked pairs, and the first few of them."""
    rows, columns = np.nonzero(pairs)
    ends = zip(network.clients[rows].tolist(), network.servers[columns].tolist(), strict=True)
    listed = some([" to ".join(network.named(pair)) for pair in ends], most=3)
    return f"{count(len(rows), 'pair')}: {listed}"
