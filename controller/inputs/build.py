"""Reads a scenario's files into a `World`: the network, its weather, its demand and its grid."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from common.errors import InputError, some, suggest
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.climate import build_climate, build_plants
from controller.inputs.demand.build import build_demand, enter_mean_rates
from controller.inputs.demand.rates import read_rates
from controller.inputs.feeds import read_feeds
from controller.inputs.grid.build import build_carbon, build_price
from controller.inputs.input_files import note_served_folder, reading
from controller.inputs.matrices.reader import read_matrices
from controller.inputs.plausibility import doubt_demand
from controller.inputs.power_table import parse_power_table
from controller.inputs.sites.equipment import (
    equipped,
    note_unmatched,
    routers_with_demand,
    routers_with_pools,
    site_names,
    sites_on,
)
from controller.inputs.sites.table import read_sites
from controller.inputs.sites.unused import note_made_up_roles, note_unused_values
from controller.inputs.topology.filled import with_links
from controller.inputs.topology.map import Map
from controller.inputs.topology.no_map import network_of_sites, read_round_trips, sites_as_map
from controller.inputs.topology.reader import read_map
from controller.inputs.topology.repair import repair
from controller.inputs.topology.round_trips import RoundTrips
from controller.scenario.loader import located
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP, NetworkSection
from controller.world.climate import Climate
from controller.world.demand.sampled import Rates
from controller.world.draw import full_draw_w
from controller.world.grid import GridSeries
from controller.world.matrices import Matrices
from controller.world.network import Network
from controller.world.pairs import require_room_for_paths
from controller.world.sites import Site, Sites
from controller.world.world import World
from weather.places import Place


def build_users_world(
    source: Scenario | str | Path,
    scenario: Scenario,
    live: bool = False,
    changes: Iterable[str] | None = None,
    metered: bool = False,
) -> World:
    """Build the world of a scenario that a user gave, with errors that point into its file.

    `source` is what the scenario was loaded from, and `changes` are the keys set over that.
    """
    try:
        return build_world(scenario, live, metered)
    except InputError as error:
        if isinstance(source, Scenario):
            raise error from None
        raise located(error, source, changes or ()) from None


def build_world(scenario: Scenario, live: bool = False, metered: bool = False) -> World:
    """Read all that a scenario names. A `live` world plays no more than a testbed can carry.

    In a `metered` one, the caller puts the scenario's readings in place of its files.
    """
    run_notes = Notes()
    if live:
        note_served_folder(scenario, run_notes)
    if scenario.readings.queries and not metered:
        run_notes.add(
            "[readings] counts only with --prometheus, so this run has the scenario's weather and "
            "demand. To replay the real ones, see sunward readings get."
        )
    with reading(scenario) as files:
        world = _read_world(scenario, live, metered)
    return replace(world, notes=(*world.notes, *run_notes), files=files)


def _read_world(scenario: Scenario, live: bool, metered: bool) -> World:
    notes = Notes()
    sites_notes = notes.about(scenario.network.sites or "")
    table = read_sites(scenario, sites_notes)
    trips = read_round_trips(scenario, table, notes)
    unplaced = _unplaced_map(scenario, table, trips)
    rates = None
    if source := scenario.demand.file:
        rates = read_rates(Path(source), scenario, site_names(unplaced), notes.about(source))
        enter_mean_rates(table, rates, source, notes.about(source))

    rated = any(site.values.keys() & {"solar_kw", "wind_kw"} for site in table.values())
    # With ratings or measured output, only the climate can tell whether a site needs weather.
    needs_places = scenario.supply.exists and not (rated or scenario.supply.paths)
    found = _placed_map(scenario, unplaced, table, needs_places, notes)
    sites = sites_on(found, table, unplaced)
    note_unmatched(found, table, sites_notes)
    matrices = None
    if source := scenario.traffic.file:
        matrices = read_matrices(source, scenario, found, notes.about(source))
    if scenario.network.topology == NO_MAP:
        network = network_of_sites(scenario, found, table, trips, notes)
    else:
        network = _network(scenario, found, sites, matrices, notes)
    network = equipped(network, sites, scenario, notes)
    require_room_for_paths(network, found.source)

    # Without coordinates, every router keeps the scenario's clock.
    nowhere = Place(0, 15 * scenario.weather.utc_offset)
    places = tuple(node.place or nowhere for node in found.nodes.values())
    plants = build_plants(found, network, sites.zones, full_draw_w(network, scenario))
    climate = build_climate(scenario, found, network, places, plants, notes)

    longitudes = np.array([places[client].longitude for client in network.clients])
    # Where meters will give the demand, nothing that is noted of this one holds.
    demand_notes = Notes() if metered and scenario.readings.requests_per_s else notes
    demand = build_demand(scenario, network, longitudes, sites, rates, live, demand_notes)
    if rates:
        doubt_demand(scenario, network, demand_notes.about(scenario.demand.file or ""))
    for name in scenario.battery.routers:
        network.find(name)  # `find` raises for a name that is not on the map.
    if network.equipment:
        note_unused_values(network, sites, scenario, climate.mean_supply_w > 0, notes)
        note_made_up_roles(network, sites, scenario, notes)

    nodes, servers = list(found.nodes.values()), network.named(network.servers)
    with notes.merging():
        carbon = build_carbon(scenario, nodes, plants.zones, notes)
        price = build_price(scenario, nodes, plants.zones, servers, notes)
    _note_mixed_years(scenario, climate, carbon, price, rates, notes)
    feeds = read_feeds(scenario, network, climate, notes)
    return World(
        scenario=scenario,
        network=network,
        sites=sites,
        climate=climate,
        demand=demand,
        carbon=carbon,
        price=price,
        notes=tuple(notes),
        matrices=matrices,
        on_globe=plants.on_globe,
        feeds=feeds,
    )


def _note_mixed_years(
    scenario: Scenario,
    climate: Climate,
    carbon: GridSeries,
    price: GridSeries,
    rates: Rates | None,
    notes: Notes,
) -> None:
    """Note it if the replayed weather, output, carbon, prices and demand are of several years."""
    followed = {layer for chosen in set(climate.sources) for layer in chosen.sun + chosen.wind}
    dated = [(station.file, station.dated) for station in climate.stations if station in followed]
    dated += carbon.dated + price.dated
    if rates:
        dated.append((scenario.demand.file or "", rates.year))
    files: dict[int, dict[str, None]] = {}
    for file, year in dated:
        if year is not None:
            files.setdefault(year, {})[PurePath(file).name] = None
    if len(files) > 1 and not files.keys() <= scenario.years_with_past():
        listed = some([f"{year} ({some(list(files[year]), most=2)})" for year in sorted(files)])
        prices = ", prices" if any(year for _, year in price.dated) else ""
        notes.add(
            f"The series are of different years: {listed}. They are replayed together, though one "
            f"year's weather did not cause another's output, carbon{prices} or demand."
        )


def _network(
    scenario: Scenario, found: Map, sites: Sites, matrices: Matrices | None, notes: Notes
) -> Network:
    names = list(found.nodes)
    settings = scenario.network
    with_traffic = {names[router] for router in np.unique(matrices.pairs)} if matrices else None
    servers, clients = _choose_hosts(found, settings, sites, with_traffic)
    network = Network.of(found.graph.edges, servers, clients)
    capacity = None if settings.link_capacity_mbit_s == "none" else settings.link_capacity_mbit_s
    network = with_links(network, found, capacity, notes.about(found.source))
    own_power = None
    if source := scenario.power.file:
        own_power = parse_power_table(read_text(Path(source)), network, notes.about(source))
    return replace(network, matrix_pairs=matrices.pairs if matrices else None, own_power=own_power)


def _unplaced_map(scenario: Scenario, table: Mapping[str, Site], trips: RoundTrips) -> Map:
    if scenario.network.topology == NO_MAP:
        return sites_as_map(scenario, table, trips)
    return read_map(scenario.network.topology)


def _placed_map(
    scenario: Scenario, unplaced: Map, table: Mapping[str, Site], needs_places: bool, notes: Notes
) -> Map:
    settings = scenario.network
    if settings.topology == NO_MAP:
        return unplaced  # With no links, no site has neighbours to be placed by or cut off from.
    places = {key: site.place for key, site in table.items() if site.place}
    found = repair(unplaced, places, settings.unplaced, needs_places)
    # With a column of the map unread, a plan for real traffic would rest on a guess.
    if found.unread and scenario.traffic.file:
        raise found.unread[0]
    if settings.sites and site_names(found).keys().isdisjoint(table):
        notes.about(settings.sites).add(
            "Names no router or site of the map, so it changes nothing."
        )
    notes.about(found.source).extend(found.notes)
    return found


def site_places(scenario: Scenario, notes: Notes) -> dict[str, Place]:
    """Where the scenario needs weather, by router. Only what concerns the map is noted."""
    with reading(scenario):
        table = read_sites(scenario, Notes())
        unplaced = _unplaced_map(scenario, table, read_round_trips(scenario, table, Notes()))
    found = _placed_map(scenario, unplaced, table, needs_places=True, notes=notes)
    return {name: node.place for name, node in found.nodes.items() if node.place}


def _choose_hosts(
    found: Map, settings: NetworkSection, sites: Sites, with_traffic: set[str] | None
) -> tuple[list[str], list[str]]:
    """The routers of the servers, and those of the clients.

    Where only a number is given, servers go to the routers with the most links and clients to
    those with the fewest, and to routers with no host first. A traffic matrix keeps its routers
    awake, so the hosts are put among those, and the rest can sleep.
    """
    names = sorted(found.graph)
    servers, clients = settings.servers, settings.clients
    if servers == "auto":
        servers = routers_with_pools(sites, found) or "auto"
    if clients == "auto":
        clients = routers_with_demand(sites, found) or "auto"
    taken = {
        *_listed("network.servers", servers, names),
        *_listed("network.clients", clients, names),
    }
    busy = with_traffic or set(names)

    def choose(key: str, wish: list[str] | int | str, sevenths: int, most_links: bool) -> list[str]:
        """`auto` asks for that many `sevenths` of the busy routers."""
        if isinstance(wish, list):
            return wish
        counts = {"auto": max(1, len(busy) * sevenths // 7), "all": len(names)}
        wanted = counts[wish] if isinstance(wish, str) else wish
        if wanted > len(names):
            problem = f"asks for {wanted} routers, and the map has {len(names)}. Ask for fewer."
            raise InputError(key, problem)
        by_links = sorted(names, key=lambda name: len(found.graph[name]), reverse=most_links)
        chosen = sorted(by_links, key=lambda name: (name not in busy, name in taken))[:wanted]
        taken.update(chosen)
        return chosen

    return (
        choose("network.servers", servers, sevenths=1, most_links=True),
        choose("network.clients", clients, sevenths=2, most_links=False),
    )


def _listed(key: str, wish: object, names: list[str]) -> list[str]:
    """The routers that a key lists by name, each checked. A count or a word lists none."""
    listed = wish if isinstance(wish, list) else []
    for name, uses in Counter(listed).items():
        if name not in names:
            raise InputError(key, f"{name!r} is not a router on the map. {suggest(name, names)}")
        if uses > 1:
            raise InputError(key, f"{name!r} is listed twice. Remove one.")
    return listed
