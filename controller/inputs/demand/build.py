"""Builds a scenario's demand: from a trace, from real rates, or generated."""

from pathlib import Path

import numpy as np

from common.arrays import Floats
from common.errors import some
from common.inputs.text import read_text
from common.notes import Notes
from controller.inputs.demand.trace import parse_recorded_demand
from controller.scenario.model import Scenario
from controller.world.caches import has_caches
from controller.world.demand.generated import GeneratedDemand
from controller.world.demand.requests import Demand
from controller.world.demand.sampled import Rates, SampledDemand, sample_size
from controller.world.network import Network
from controller.world.sites import Origin, Site, Sites, site_key


def enter_mean_rates(table: dict[str, Site], rates: Rates, path: str, notes: Notes) -> None:
    """Enter each measured site's mean rate into the table of sites."""
    origin = Origin(Path(path).name)
    replaced = []
    for name, mean in zip(rates.sites, rates.per_s.mean(axis=0).tolist(), strict=True):
        site = table.setdefault(site_key(name), Site(name, origin))
        if "requests_per_s" in site.values:
            replaced.append(name)
        site.give("requests_per_s", mean, origin)
    if replaced:
        notes.add(f"Stands in place of requests_per_s at {some(replaced)}.")


def build_demand(
    scenario: Scenario,
    network: Network,
    longitudes: Floats,
    sites: Sites,
    rates: Rates | None,
    live: bool,
    notes: Notes,
) -> Demand:
    """A trace if one is given, or else the sites' real rates, or else generated demand.

    `longitudes` are by client.
    """
    clients = network.named(network.clients)
    servers = len(network.servers)
    means_per_s = network.equipped("requests_per_s", np.nan)[network.clients]
    blank = [name for name, mean in zip(clients, means_per_s, strict=True) if np.isnan(mean)]
    if scenario.demand.trace:
        text = read_text(Path(scenario.demand.trace))
        trace_notes = notes.about(text.source)
        demand = parse_recorded_demand(text, clients, scenario, trace_notes)
        if blank != clients:
            trace_notes.add("Stands in place of the sites' requests_per_s.")
        return demand
    if blank == clients:
        return GeneratedDemand(scenario, longitudes, servers)
    sample = sample_size(scenario, len(clients), live)
    notes.add(
        f"A sample of about {sample:,} requests an hour is played. Results are in real requests."
    )
    if live and has_caches(scenario):
        notes.add(
            "So small a sample fills the caches slowly, and tells their hit rate only roughly."
        )
    if blank:
        notes.add(f"demand.requests_per_client_hour gives the demand of {some(blank)}.")
    measured = _by_client(rates, network, sites) if rates else None
    return SampledDemand(scenario, longitudes, servers, means_per_s, measured, sample)


def _by_client(rates: Rates, network: Network, sites: Sites) -> Rates:
    """The rates by client, with NaN for one not measured. A city's clients share its rate."""
    per_s = np.full((len(rates.per_s), network.size), np.nan)
    columns = dict(zip(map(site_key, rates.sites), rates.per_s.T, strict=True))
    for site, routers in sites.groups("requests_per_s"):
        takers = [router for router in routers if router in network.clients]
        if takers and (column := columns.get(site_key(site.name))) is not None:
            per_s[:, takers] = column[:, np.newaxis] / len(takers)
    return rates._replace(sites=network.named(network.clients), per_s=per_s[:, network.clients])
