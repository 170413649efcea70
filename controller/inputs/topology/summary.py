"""What `topology show` tells: of a map, of a table of round trips, or of a scenario's network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common.errors import InputError
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.input_files import reading
from controller.inputs.sites.table import read_sites
from controller.inputs.topology.map import MapSummary
from controller.inputs.topology.no_map import network_of_sites, read_round_trips, sites_as_map
from controller.inputs.topology.reader import read_map
from controller.inputs.topology.round_trips import holds_round_trips
from controller.scenario.loader import load_scenario
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP


@dataclass(frozen=True)
class SitesSummary(MapSummary):
    """Sites with no map. `pairs` counts the pairs of a client and a server that can be used."""

    sites: int = 0
    clients: int = 0
    servers: int = 0
    pairs: int = 0
    min_round_trip_ms: float = 0
    median_round_trip_ms: float = 0
    max_round_trip_ms: float = 0


def summarise_topology(name_or_path: str) -> MapSummary:
    path = Path(name_or_path)
    if name_or_path == NO_MAP and not path.is_file():
        problem = "stands for sites with no map. Give their scenario, or their round trips' file."
        raise InputError(NO_MAP, problem)
    if path.suffix == ".toml":
        scenario = load_scenario(path)
        if scenario.network.topology == NO_MAP:
            return _of_sites(scenario)
        return read_map(scenario.network.topology).summary()
    try:
        return read_map(name_or_path).summary()
    except InputError:
        if not (path.is_file() and holds_round_trips(read_text(path))):
            raise
    keys = {"network.topology": NO_MAP, "network.round_trips": str(path.absolute())}
    return _of_sites(Scenario().replaced(keys))


def _of_sites(scenario: Scenario) -> SitesSummary:
    notes = Notes()
    with reading(scenario):
        table = read_sites(scenario, notes.about(scenario.network.sites or ""))
        trips = read_round_trips(scenario, table, notes)
    found = sites_as_map(scenario, table, trips)
    network = network_of_sites(scenario, found, table, trips, notes)
    assert network.round_trips_ms is not None
    known_ms = network.round_trips_ms[np.isfinite(network.round_trips_ms)]
    return SitesSummary(
        format=NO_MAP,
        routers=0,
        links=0,
        components=0,
        without_coordinates=sum(node.place is None for node in found.nodes.values()),
        notes=tuple(notes),
        sites=network.size,
        clients=len(network.clients),
        servers=len(network.servers),
        pairs=len(known_ms),
        min_round_trip_ms=float(known_ms.min()),
        median_round_trip_ms=float(np.median(known_ms)),
        max_round_trip_ms=float(known_ms.max()),
    )
