"""A scenario with its files read: the network, its weather and its demand."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from common.errors import InputError, suggest
from common.inputs.text import read_text
from common.notes import about
from controller.inputs.carbon.grid import build_carbon
from controller.inputs.climate import build_climate, build_plants
from controller.inputs.demand.build import build_demand, with_rates
from controller.inputs.demand.rates import read_rates
from controller.inputs.feeds import read_feeds
from controller.inputs.input_files import reading, served_folder_notes
from controller.inputs.matrices.reader import read_matrices
from controller.inputs.power_table import parse_power_table
from controller.inputs.sites.equipment import (
    equipped,
    routers_with_demand,
    routers_with_pools,
    site_names,
    sites_on,
    unmatched,
)
from controller.inputs.sites.idle import idle_ratings, made_up_roles
from controller.inputs.sites.table import read_sites
from controller.inputs.topology.filled import with_links
from controller.inputs.topology.map import Map
from controller.inputs.topology.reader import read_map
from controller.inputs.topology.repair import repair
from controller.inputs.years import mixed_years
from controller.scenario.model import Scenario
from controller.scenario.sections import NetworkSection
from controller.world.draw import full_draw_w
from controller.world.matrices import Matrices
from controller.world.network import Network
from controller.world.pairs import require_room_for_paths
from controller.world.sites import Site, Sites
from controller.world.world import World
from weather.places import Place


def build_world(scenario: Scenario, live: bool = False) -> World:
    """A `live` one plays no more requests than a testbed can carry."""
    served = served_folder_notes(scenario) if live else []
    with reading(scenario) as files:
        world = _read_world(scenario, live)
    return replace(world, notes=(*world.notes, *served), files=files)


def _read_world(scenario: Scenario, live: bool) -> World:
    table, notes = read_sites(scenario)
    notes = about(scenario.network.sites or "", notes)
    unplaced, rates, matrices = read_map(scenario.network.topology), None, None
    if source := scenario.demand.file:
        rates, said = read_rates(Path(source), scenario, site_names(unplaced))
        notes += about(source, [*said, *with_rates(table, rates, source)])
    rated = any(site.values.keys() & {"solar_kw", "wind_kw"} for site in table.values())
    # Otherwise only the climate can tell whether any site follows the weather.
    needs_places = scenario.supply.exists and not (rated or scenario.supply.paths)
    found, said = _placed_map(scenario, unplaced, table, needs_places)
    sites = sites_on(found, table, unplaced)
    notes += [*said, *about(scenario.network.sites or "", unmatched(found, table))]
    if source := scenario.traffic.file:
        matrices, said = read_matrices(source, scenario, found)
        notes += about(source, said)
    network, said = equipped(_network(scenario, found, sites, matrices, notes), sites, scenario)
    notes += said
    require_room_for_paths(network, found.source)
    # Without coordinates, every router keeps the scenario's clock.
    nowhere = Place(0, 15 * scenario.weather.utc_offset)
    places = tuple(node.place or nowhere for node in found.nodes.values())
    plants = build_plants(found, network, sites.zones, full_draw_w(network, scenario))
    climate, said = build_climate(scenario, found, network, places, plants)
    notes += said
    longitudes = np.array([places[client].longitude for client in network.clients])
    demand, said = build_demand(scenario, network, longitudes, sites, rates, live)
    notes += said
    for name in scenario.battery.routers:
        network.find(name)
    if network.equipment:
        notes += idle_ratings(network, sites, scenario, climate.mean_supply_w > 0)
        notes += made_up_roles(network, sites, scenario)
    carbon, said = build_carbon(scenario, list(found.nodes.values()), plants.zones)
    notes += said
    followed = {layer for chosen in set(climate.sources) for layer in chosen.sun + chosen.wind}
    dated = [(station.file, station.dated) for station in climate.stations if station in followed]
    notes += mixed_years(
        [*dated, *carbon.dated, (scenario.demand.file or "", rates.year if rates else None)]
    )
    feeds, said = read_feeds(scenario, network, climate)
    notes += said
    on_globe = plants.on_globe
    return World(
        scenario, network, sites, climate, demand, carbon, tuple(notes), matrices, on_globe, feeds
    )


def _network(
    scenario: Scenario, found: Map, sites: Sites, matrices: Matrices | None, notes: list[str]
) -> Network:
    names, settings = list(found.nodes), scenario.network
    with_traffic = {names[router] for router in np.unique(matrices.pairs)} if matrices else None
    network = Network.of(found.graph.edges, *_choose_hosts(found, settings, sites, with_traffic))
    capacity = None if settings.link_capacity_mbit_s == "none" else settings.link_capacity_mbit_s
    network, said = with_links(network, found, capacity)
    notes += about(found.source, said)
    own_power = None
    if scenario.power.file:
        own_power, said = parse_power_table(read_text(Path(scenario.power.file)), network)
        notes += about(scenario.power.file, said)
    return replace(network, matrix_pairs=matrices.pairs if matrices else None, own_power=own_power)


def _placed_map(
    scenario: Scenario, unplaced: Map, table: Mapping[str, Site], needs_places: bool
) -> tuple[Map, list[str]]:
    settings, places = (
        scenario.network,
        {key: site.place for key, site in table.items() if site.place},
    )
    found = repair(unplaced, places, settings.unplaced, needs_places)
    if found.unread and scenario.traffic.file:  # a plan for real traffic would rest on a guess
        raise found.unread[0]
    notes = about(found.source, found.notes)
    if settings.sites and site_names(found).keys().isdisjoint(table):
        idle = "Names no router or site of the map, so it changes nothing."
        notes = about(settings.sites, [idle]) + notes
    return found, notes


def site_places(scenario: Scenario) -> tuple[dict[str, Place], list[str]]:
    """Where the scenario needs weather, by router, with notes on the map."""
    with reading(scenario):
        table, unplaced = read_sites(scenario)[0], read_map(scenario.network.topology)
    found, notes = _placed_map(scenario, unplaced, table, needs_places=True)
    return {name: node.place for name, node in found.nodes.items() if node.place}, notes


def _choose_hosts(
    found: Map, settings: NetworkSection, sites: Sites, with_traffic: set[str] | None
) -> tuple[list[str], list[str]]:
    """The servers and the clients. Those that are counted go to routers with no host first.

    A matrix keeps its routers awake. The hosts are put among those, so that the rest can sleep.
    """
    names = sorted(found.graph)
    wishes = {"network.servers": settings.servers, "network.clients": settings.clients}
    for key, named in zip(
        wishes, (routers_with_pools(sites, found), routers_with_demand(sites, found)), strict=True
    ):
        wishes[key] = named if named and wishes[key] == "auto" else wishes[key]
    taken = {name for key, wish in wishes.items() for name in _listed(key, wish, names)}
    chosen, busy = [], with_traffic or set(names)
    for (key, wish), sevenths, order in zip(wishes.items(), (1, 2), (-1, 1), strict=True):
        if not isinstance(wish, list):
            counts = {"auto": max(1, len(busy) * sevenths // 7), "all": len(names)}
            wanted = counts[wish] if isinstance(wish, str) else wish
            if wanted > len(names):
                problem = f"asks for {wanted} routers, and the map has {len(names)}. Ask for fewer."
                raise InputError(key, problem)
            ranked = sorted(
                names,
                key=lambda name: (name not in busy, name in taken, order * len(found.graph[name])),
            )
            wish = ranked[:wanted]
            taken.update(wish)
        chosen.append(wish)
    return chosen[0], chosen[1]


def _listed(key: str, wish: object, names: list[str]) -> list[str]:
    listed = wish if isinstance(wish, list) else []
    for name, uses in Counter(listed).items():
        if name not in names:
            raise InputError(key, f"{name!r} is not a router on the map. {suggest(name, names)}")
        if uses > 1:
            raise InputError(key, f"{name!r} is listed twice. Remove one.")
    return listed
