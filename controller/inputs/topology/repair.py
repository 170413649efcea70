"""From a map as it comes to one that can run: every router placed, and all of them joined."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import networkx as nx

from common.errors import InputError, count, some
from common.notes import Notes
from controller.inputs.topology.map import Map
from controller.scenario.sections import Unplaced
from controller.world.sites import site_key
from weather.places import Place, midpoint

WITHOUT_SUPPLY = "With supply.capacity at 0, none are needed."


def repair(
    found: Map, sites: Mapping[str, Place], unplaced: Unplaced, needs_places: bool = True
) -> Map:
    """A copy of a map, cut down to its largest connected part.

    If any router has a place, then all of the copy's routers have one.
    """
    nodes = found.nodes
    graph = found.graph.copy()
    notes = Notes(found.notes)
    places = {
        name: place
        for name, node in nodes.items()
        if (place := sites.get(site_key(name), sites.get(site_key(node.site or ""), node.place)))
    }
    missing = [name for name, node in nodes.items() if name not in places and not node.junction]
    if (needs_places and not places) or (missing and unplaced == "error"):
        raise no_coordinates(found, missing, WITHOUT_SUPPLY if needs_places else "")
    missing = missing if places else []
    if missing and unplaced == "drop":
        graph.remove_nodes_from(missing)
        notes.add(f"Left out {count(len(missing), 'router')} with no coordinates: {some(missing)}.")
    # The largest part with a placed router is kept. Of equal ones, that with the first name wins.
    parts = sorted(sorted(part) for part in nx.connected_components(graph))
    largest = max((part for part in parts if not places or places.keys() & part), key=len)
    kept = set(largest)
    if apart := sorted(set(graph) - kept):
        graph.remove_nodes_from(apart)
        notes.add(f"Left out {count(len(apart), 'router')} not joined to the rest: {some(apart)}.")
    if guessed := [name for name in missing if name in kept]:
        notes.add(f"Placed {count(len(guessed), 'router')} amid neighbours: {some(guessed)}.")
    if places:
        _place_amid_neighbours(graph, places)
    for name in graph:
        graph.nodes[name]["node"] = replace(nodes[name], place=places.get(name))
    return replace(found, graph=graph, notes=tuple(notes))


def no_coordinates(found: Map, routers: Sequence[str], way_round: str) -> InputError:
    return InputError(
        found.source,
        f"has no coordinates for {some(routers)}. "
        "List them in a CSV of site, latitude and longitude, and set network.sites to it. "
        f"{way_round}".strip(),
    )


def _place_amid_neighbours(graph: "nx.Graph[str]", places: dict[str, Place]) -> None:
    for ring in list(nx.bfs_layers(graph, [name for name in graph if name in places]))[1:]:
        places |= {
            name: midpoint([places[other] for other in sorted(graph[name]) if other in places])
            for name in ring
        }
