"""Utilisation-aware redirection (Islam et al., 2011): load a few servers, rest the others."""

import numpy as np
from pydantic import BaseModel, Field

from common.arrays import Floats
from common.shown import Shown
from controller.design.redirect import fitted, network
from controller.design.redirect.served import Served
from controller.design.redirect.settings import RedirectSettings
from controller.design.tiers import DevicePower
from controller.world.demand.popularity import popularity

# A plan leaves every server some room.
BUSIEST_UTILISATION = 0.9


class RedirectPlan(Shown, BaseModel):
    """The redirection planner's result.

    `utilisation` is by server, the busiest first, and `choices` by rank at the time of choice.
    `energy_savings` compares running `servers_needed` with spreading load over all servers.
    """

    idle_share: float = Field(title="Idle servers")
    mean_response_s: float = Field(title="Response, s")
    refused_requests: int = Field(title="Refused requests")
    servers_needed: int = Field(title="Servers needed")
    mean_response_when_off_s: float = Field(title="Response with the rest off, s")
    energy_savings: float = Field(title="Energy saved")
    utilisation: list[float]
    choices: list[int]
    hit_rate: float | None = Field(None, title="Hit rate")
    busiest_link: float | None = Field(None, title="Busiest link's utilisation")


def shares(servers: int, z: float, load: float = 0) -> Floats:
    """Each server's share of the requests, by rank, the most used server first.

    What would overload a server goes to those after it. A `load` of 1 fully uses one server.
    """
    weights = popularity("zipf", servers, z)
    most = max(BUSIEST_UTILISATION / load, 1 / servers) if load else 1
    for rank in range(servers - 1):
        if weights[rank] > most:
            weights[rank + 1] += weights[rank] - most
            weights[rank] = most
    return weights


def servers_needed(servers: int, z: float, load: float, idle_utilisation: float) -> int:
    """How many servers stay on.

    The last in rank is powered off as long as it would idle and the rest have room for its load.
    """
    while (
        servers > 1
        and load * shares(servers, z, load)[-1] < idle_utilisation
        and load <= BUSIEST_UTILISATION * (servers - 1)
    ):
        servers -= 1
    return servers


def plan(settings: RedirectSettings) -> RedirectPlan:
    all_on = _simulate(settings, settings.servers, settings.z)
    needed = servers_needed(settings.servers, settings.z, all_on.load, settings.idle_utilisation)
    fewer = _simulate(settings, needed, settings.z)
    even = _simulate(settings, settings.servers, 0) if settings.z else all_on
    server = DevicePower(settings.idle_w, j_per_unit_moved=settings.full_w - settings.idle_w)
    fewer_w, even_w = (
        sum(server.energy_j(1, moved=used) for used in run.utilisation) for run in (fewer, even)
    )
    return RedirectPlan(
        idle_share=float((all_on.utilisation < settings.idle_utilisation).mean()),
        mean_response_s=all_on.mean_response_s,
        refused_requests=all_on.refused,
        servers_needed=needed,
        mean_response_when_off_s=fewer.mean_response_s,
        energy_savings=1 - fewer_w / even_w if even_w else 0,
        utilisation=all_on.utilisation.tolist(),
        choices=all_on.choices.tolist(),
        hit_rate=all_on.hit_rate,
        busiest_link=all_on.busiest_link,
    )


def _simulate(settings: RedirectSettings, servers: int, z: float) -> Served:
    random = np.random.default_rng(settings.seed)
    count = settings.requests
    arrivals = np.cumsum(random.exponential(settings.interval_s, count))
    work_s = random.exponential(settings.connection_s, count)
    ranks = random.choice(servers, count, p=shares(servers, z))
    if settings.model == "network":
        return network.serve(settings, servers, arrivals, ranks)
    return fitted.serve(settings, servers, arrivals, ranks, work_s)
