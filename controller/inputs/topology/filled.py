"""Every link's delay, weight and capacity, with a note on whatever the map left open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from common.errors import count, some
from common.notes import Notes
from controller.inputs.topology.links import BothWays, Ends
from controller.inputs.topology.map import Map
from controller.world.bundles import Bundles
from controller.world.network import Network
from weather.places import distance_km

FIBRE_KM_PER_MS = 200


def with_links(
    network: Network, found: Map, capacity_mbit_s: float | None, notes: Notes
) -> Network:
    """The network with its links' values filled in. `capacity_mbit_s` replaces the map's."""
    links = found.links
    delays_ms = _delays_ms(found, notes)
    weights = _completed(
        {ends: [link.weights] for ends, link in links.items()}, max, "weight", notes
    )
    stated = {ends: link.capacities_mbit_s for ends, link in links.items()}
    if capacity_mbit_s:
        if found.summary().with_capacity:
            notes.add("network.link_capacity_mbit_s replaces its capacities.")
        stated = {
            ends: ((capacity_mbit_s,) * 2,) * len(members) for ends, members in stated.items()
        }
    capacities = _completed(stated, min, "capacity", notes, " Mbit/s")
    return replace(
        network,
        delays_ms=np.array(delays_ms, dtype=np.float64),
        weights=np.ravel(weights) if weights else None,
        bundles=Bundles.of(capacities) if capacities else None,
    )


def _delays_ms(found: Map, notes: Notes) -> list[float]:
    nodes = found.nodes
    delays_ms = []
    unstated = 0
    for (a, b), link in found.links.items():
        here, there = nodes[a].place, nodes[b].place
        length_km = distance_km(here, there) if here and there else 0
        delays_ms.append(length_km / FIBRE_KM_PER_MS if link.delay_ms is None else link.delay_ms)
        if link.delay_ms is None:
            unstated += 1
    if unstated and not any(node.place for node in nodes.values()):
        notes.add(f"With no coordinates, the delay of {count(unstated, 'link')} is 0.")
    elif 0 < unstated < len(delays_ms):
        notes.add(f"Took the delay of {count(unstated, 'link')} from their length.")
    return delays_ms


def _completed(
    stated: Mapping[Ends, Sequence[BothWays]],
    cautious: Callable[[list[float]], float],
    what: str,
    notes: Notes,
    unit: str = "",
) -> list[list[tuple[float, float]]]:
    """The links' values, with each blank set to the `cautious` one of those that are stated.

    The list is empty if no link states any.
    """
    known = [value for members in stated.values() for both in members for value in both if value]
    if not known:
        return []
    usual = cautious(known)
    if gaps := [
        " to ".join(ends) for ends, members in stated.items() if not all(map(all, members))
    ]:
        notes.add(
            f"Assumed a {what} of {usual:g}{unit}, the most cautious on the map, for "
            f"{count(len(gaps), 'link')} with none: {some(gaps)}."
        )
    return [
        [(there or usual, back or usual) for there, back in members] for members in stated.values()
    ]
