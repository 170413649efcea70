"""Notes on what a site was given to no effect, and on blanks that are filled with a poor guess."""

from collections.abc import Iterator

import numpy as np

from common.arrays import Bools
from common.errors import some
from controller.inputs.sites.equipment import PER_MACHINE
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.network import Network
from controller.world.pools import machines_of
from controller.world.sites import Sites


def idle_ratings(
    network: Network, sites: Sites, scenario: Scenario, supplied: Bools
) -> Iterator[str]:
    """`supplied` marks the routers that ever have sun or wind."""

    def giving(key: str, useful: Bools) -> list[str]:
        groups = sites.groups(key)
        return [site.name for site, at in groups if site.values[key] and not useful[at].any()]

    def lacking(key: str, needed: Bools) -> list[str]:
        blank = needed & np.isnan(network.equipped(key, np.nan))
        return list(dict.fromkeys(sites.names[router] for router in np.flatnonzero(blank)))

    pooled = np.zeros(network.size, dtype=bool)
    pooled[network.servers] = machines_of(network, scenario).size > 0
    stores = Batteries.of(network, scenario.battery).capacity_j > 0
    by_zone = np.full(network.size, bool(scenario.supply.paths or scenario.carbon.paths))
    for key, useful, reason in (
        *((key, pooled, "with no machines") for key in PER_MACHINE),
        ("battery_kw", stores, "with no battery_kwh"),
        ("battery_kwh", supplied, "with no sun or wind to charge it"),
        ("zone", by_zone, "with neither supply.file nor carbon.file"),
    ):
        if names := giving(key, useful):
            yield f"{key} has no effect at {some(names)}, {reason}."
    sized = np.nan_to_num(network.equipped("battery_kwh", np.nan)) > 0
    if names := lacking("battery_kw", sized):
        yield (
            f"With no battery_kw, the battery at {some(names)} takes or gives at most "
            f"{scenario.battery.power_w / 1e3:g} kW a router, by battery.power_w."
        )
    if names := [
        site.name
        for site, at in sites.groups("battery_kw")
        if not site.values["battery_kw"] and stores[at].any()
    ]:
        yield f"With a battery_kw of 0, the battery at {some(names)} is never used."
    serving, real_demand = scenario.serving, any(sites.groups("requests_per_s"))
    unrated = pooled & (real_demand and serving.machine_requests_per_s is None)
    if names := lacking("machine_requests_per_s", unrated):
        yield (
            f"With no machine_requests_per_s, a machine at {some(names)} is full at "
            f"{serving.requests_per_machine_hour:,g} requests an hour, by "
            "serving.requests_per_machine_hour."
        )


def made_up_roles(network: Network, sites: Sites, scenario: Scenario) -> Iterator[str]:
    """For a table that has only one of machines and demand, where nothing else gives the other."""
    has_pools, has_demand = (any(sites.groups(key)) for key in ("machines", "requests_per_s"))
    stated = scenario.demand.trace or scenario.is_set("demand.requests_per_client_hour")
    if has_pools and not (has_demand or stated):
        hourly = scenario.demand.requests_per_client_hour
        yield (
            f"No site has requests_per_s, so demand is made up: {hourly:g} requests an hour from "
            f"each of {some(network.named(network.clients))}, by demand.requests_per_client_hour."
        )
    if has_demand and not has_pools and scenario.network.servers == "auto":
        yield (
            "No site has machines, so the servers are put where the most links meet: at "
            f"{some(network.named(network.servers))}. Give some machines, or list network.servers."
        )
