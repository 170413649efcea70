"""Notes on what a site was given to no effect, and on blanks that are filled with a poor guess."""

import numpy as np

from common.arrays import Bools
from common.errors import some
from common.notes import Notes
from controller.inputs.sites.equipment import PER_MACHINE
from controller.scenario.model import Scenario
from controller.world.batteries import Batteries
from controller.world.network import Network
from controller.world.pools import machines_of
from controller.world.sites import Sites


def note_unused_values(
    network: Network, sites: Sites, scenario: Scenario, supplied: Bools, notes: Notes
) -> None:
    """Note the values that have no effect, and the blanks that a default fills poorly.

    `supplied` marks the routers that ever have sun or wind.
    """

    def giving_in_vain(key: str, useful: Bools) -> list[str]:
        groups = sites.groups(key)
        return [site.name for site, at in groups if site.values[key] and not useful[at].any()]

    def lacking(key: str, needed: Bools) -> list[str]:
        blank = needed & np.isnan(network.equipped(key, np.nan))
        return list(dict.fromkeys(sites.names[router] for router in np.flatnonzero(blank)))

    has_pool = np.zeros(network.size, dtype=bool)
    has_pool[network.servers] = machines_of(network, scenario).size > 0
    has_battery = Batteries.of(network, scenario.battery).capacity_j > 0
    if scenario.supply.as_measured and not scenario.supply.paths:
        supplied = np.ones_like(supplied)  # Meters or feeds are yet to give the supply.
    by_zone = scenario.supply.paths or scenario.carbon.paths or scenario.price.paths
    uses_zone = np.full(network.size, bool(by_zone))
    for key, useful, reason in (
        *((key, has_pool, "with no machines") for key in PER_MACHINE),
        ("battery_kw", has_battery, "with no battery_kwh"),
        ("battery_kwh", supplied, "with no sun or wind to charge it"),
        ("zone", uses_zone, "with neither supply.file nor carbon.file"),
    ):
        if names := giving_in_vain(key, useful):
            notes.add(f"{key} has no effect at {some(names)}, {reason}.")
    sized = np.nan_to_num(network.equipped("battery_kwh", np.nan)) > 0
    if names := lacking("battery_kw", sized):
        each = " a router" if network.has_map else ""
        notes.add(
            f"With no battery_kw, the battery at {some(names)} takes or gives at most "
            f"{scenario.battery.power_w / 1e3:g} kW{each}, by battery.power_w."
        )
    powerless = [
        site.name
        for site, at in sites.groups("battery_kw")
        if not site.values["battery_kw"] and has_battery[at].any()
    ]
    if powerless:
        notes.add(f"With a battery_kw of 0, the battery at {some(powerless)} is never used.")
    serving = scenario.serving
    real_demand = any(sites.groups("requests_per_s")) or bool(scenario.readings.requests_per_s)
    unrated = has_pool & (real_demand and serving.machine_requests_per_s is None)
    if names := lacking("machine_requests_per_s", unrated):
        notes.add(
            f"With no machine_requests_per_s, a machine at {some(names)} is full at "
            f"{serving.requests_per_machine_hour:,g} requests an hour, by "
            "serving.requests_per_machine_hour."
        )


def note_made_up_roles(network: Network, sites: Sites, scenario: Scenario, notes: Notes) -> None:
    """Note made-up demand or servers, where the sites give only machines or only demand."""
    has_pools, has_demand = (any(sites.groups(key)) for key in ("machines", "requests_per_s"))
    elsewhere = scenario.demand.trace or scenario.readings.requests_per_s
    stated = elsewhere or scenario.is_set("demand.requests_per_client_hour")
    if has_pools and not (has_demand or stated):
        hourly = scenario.demand.requests_per_client_hour
        notes.add(
            f"No site has requests_per_s, so demand is made up: {hourly:g} requests an hour from "
            f"each of {some(network.named(network.clients))}, by demand.requests_per_client_hour."
        )
    if network.has_map and has_demand and not has_pools and scenario.network.servers == "auto":
        notes.add(
            "No site has machines, so the servers are put where the most links meet: at "
            f"{some(network.named(network.servers))}. Give some machines, or list network.servers."
        )
