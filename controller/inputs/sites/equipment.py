"""From the table of sites to what each router has."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from common.arrays import Floats
from common.errors import InputError, some, suggest
from common.notes import Notes
from controller.inputs.topology.map import Map
from controller.scenario.model import Scenario
from controller.world.draw import full_draw_w
from controller.world.network import Network
from controller.world.pools import machines_of
from controller.world.sites import Site, Sites, site_key

PER_MACHINE = ("idle_w", "full_w", "machine_requests_per_s")
_BY_DRAW = ("solar_kw", "wind_kw", "battery_kwh", "battery_kw")


def sites_on(found: Map, table: Mapping[str, Site], unplaced: Map) -> Sites:
    """Match the table's rows to routers. `unplaced` is the map before any router was left out."""
    known, before = site_names(found), site_names(unplaced)
    for key, site in table.items():
        if key not in known and not (site.only_placed and site.origin.line):
            left_out = "was left out of the map. Join it to the rest, and give it a position."
            unknown = f"is not on the map. {suggest(site.name, known.values())}"
            raise site.error(left_out if key in before else unknown)
    rows, names = [], []
    for name, node in found.nodes.items():
        keys = dict.fromkeys(map(site_key, (name, node.site or name)))
        rows.append([table[key] for key in keys if key in table])
        own_row = table.get(site_key(name))
        names.append(name if own_row and own_row.equipped else node.site or name)
    return Sites(rows, tuple(names))


def routers_with_pools(sites: Sites, found: Map) -> list[str]:
    """The routers at which machines stand. A city's pool is at its router with the most links."""
    names = list(found.nodes)
    return [
        max((names[router] for router in routers), key=lambda name: len(found.graph[name]))
        for site, routers in sites.groups("machines")
        if site.values["machines"]
    ]


def routers_with_demand(sites: Sites, found: Map) -> list[str]:
    names = list(found.nodes)
    return [
        names[router]
        for site, routers in sites.groups("requests_per_s")
        if site.values["requests_per_s"]
        for router in routers
    ]


def site_names(found: Map) -> dict[str, str]:
    """The names of the map's routers and cities, by `site_key`."""
    names = (name for node in found.nodes.values() for name in (node.site or node.name, node.name))
    return {site_key(name): name for name in names}


def note_unmatched(found: Map, table: Mapping[str, Site], notes: Notes) -> None:
    """Note the rows that fit no router, unless the table is a mere list of cities."""
    known = site_names(found)
    names = [site.name for key, site in table.items() if key not in known]
    if names and not all(site.only_placed for site in table.values()):
        notes.add(f"Left out {some(names)}, which the map does not have.")


def equipped(network: Network, sites: Sites, scenario: Scenario, notes: Notes) -> Network:
    """The network with its `equipment` filled in. A city's routers share what the city has."""
    if not any(site.equipped for rows in sites.rows for site in rows):
        return network
    keys = ("machines", *PER_MACHINE, *_BY_DRAW, "requests_per_s")
    table = {key: np.full(network.size, np.nan) for key in keys}
    for key in PER_MACHINE:
        for site, routers in sites.groups(key):
            table[key][routers] = site.values[key]
    for key, hosts, role in (
        ("machines", network.servers, "servers"),
        ("requests_per_s", network.clients, "clients"),
    ):
        for site, routers in sites.groups(key):
            if takers := [router for router in routers if router in hosts]:
                table[key][takers] = _split(site.values[key], len(takers), whole=key == "machines")
            elif site.values[key]:
                notes.add(f"{site.name} is not among network.{role}, so its {key} are left out.")
    network = replace(network, equipment=table)
    _check_pools(network, sites, scenario)
    draw_w = full_draw_w(network, scenario)
    for key in _BY_DRAW:
        for site, routers in sites.groups(key):
            weights = draw_w[routers] if draw_w[routers].any() else np.ones(len(routers))
            table[key][routers] = site.values[key] * (weights / weights.sum())
    if cities := {
        site.name for key in keys for site, routers in sites.groups(key) if len(routers) > 1
    }:
        notes.add(
            f"Several routers share what was given for {some(sorted(cities))}: supply and battery "
            "by their full draw, machines among the servers, and demand among the clients."
        )
    return network


def _split(amount: float, parts: int, whole: bool) -> Floats:
    """An amount in equal parts. If they must be `whole`, the first ones take the remainder."""
    if whole:
        return np.asarray((amount + np.arange(parts)[::-1]) // parts)
    return np.full(parts, amount / parts)


def _check_pools(network: Network, sites: Sites, scenario: Scenario) -> None:
    machines = machines_of(network, scenario)
    if not machines.exist:
        return
    off_w = scenario.serving.off_w
    for server, router in enumerate(network.servers.tolist()):
        if not machines.size[server]:
            problem = (
                "has no machines, and other servers do. Give it some, or leave out "
                "network.servers, so that only the sites with machines serve."
            )
            if site := sites.giver(router, "machines"):
                few = "has fewer machines than servers. Give it more, or list fewer servers."
                raise site.error(few if site.values["machines"] else problem, "machines")
            raise InputError("network.servers", f"{network.names[router]} {problem}")
        for wrong, problem in (
            (machines.full_w[server] < machines.idle_w[server], "has a full_w below its idle_w."),
            (machines.idle_w[server] < off_w, "has an idle_w below serving.off_w."),
        ):
            key = "idle_w" if sites.giver(router, "idle_w") else "full_w"
            if wrong and (site := sites.giver(router, key)):
                raise site.error(f"{problem} Correct one of them.", key)
