"""Utilisation-aware redirection (Islam et al., 2011): load a few servers, rest the others."""

import heapq

import numpy as np
from pydantic import BaseModel, Field

from common.arrays import Floats, Ints
from common.compiled import compiled
from controller.design.settings import Amount, Positive, Settings
from controller.design.tiers import DevicePower
from controller.world.demand.popularity import popularity

# A plan leaves every server some room.
BUSIEST_UTILISATION = 0.9


class RedirectSettings(Settings):
    """The paper's Table 1. It gives no connection time, slowdown or power: those are stand-ins."""

    z: float = Field(1, ge=0, le=10, description="Load unbalancing. 0 spreads load evenly.")
    servers: int = Field(100, ge=1, le=1000, description="Surrogate servers.")
    connections: int = Field(500, ge=1, le=10**7, description="Connections that each can hold.")
    requests: int = Field(1_000_000, ge=1, le=20_000_000, description="Requests to simulate.")
    interval_s: Positive = Field(0.01, description="Mean time between requests.")
    connection_s: Positive = Field(30, description="Mean connection time on an idle server.")
    slowdown: Amount = Field(0.25, description="How much longer it is on a full one.")
    idle_utilisation: float = Field(
        0.05, ge=0, le=1, description="Below this, a server may go off."
    )
    idle_w: Amount = Field(150, description="A powered server with no load.")
    full_w: Amount = Field(250, description="A fully used server.")
    seed: int = Field(1, ge=0, lt=2**32, description="Seeds arrivals and choices.")


PRESETS = {"paper": RedirectSettings()}


class RedirectPlan(BaseModel):
    """`utilisation` is by server, the busiest first, and `choices` by rank at the time of choice.

    `energy_savings` compares running `servers_needed` with spreading load over all of them.
    """

    idle_share: float = Field(title="Idle servers")
    mean_response_s: float = Field(title="Response, s")
    refused_requests: int = Field(title="Refused requests")
    servers_needed: int = Field(title="Servers needed")
    mean_response_when_off_s: float = Field(title="Response with the rest off, s")
    energy_savings: float = Field(title="Energy saved")
    utilisation: list[float]
    choices: list[int]


def shares(servers: int, z: float, load: float = 0) -> Floats:
    """By rank, the most used server first. What would overload one goes to those after it.

    A `load` of 1 fully uses one server.
    """
    weights = popularity("zipf", servers, z)
    most = max(BUSIEST_UTILISATION / load, 1 / servers) if load else 1
    for rank in range(servers - 1):
        if weights[rank] > most:
            weights[rank + 1] += weights[rank] - most
            weights[rank] = most
    return weights


def servers_needed(servers: int, z: float, load: float, idle_utilisation: float) -> int:
    """Power off the last in rank while it would idle, and the rest have room for its load."""
    while (
        servers > 1
        and load * shares(servers, z, load)[-1] < idle_utilisation
        and load <= BUSIEST_UTILISATION * (servers - 1)
    ):
        servers -= 1
    return servers


def plan(settings: RedirectSettings) -> RedirectPlan:
    utilisation, choices, response_s, refused = _simulate(settings, settings.servers, settings.z)
    load = float(utilisation.sum())
    needed = servers_needed(settings.servers, settings.z, load, settings.idle_utilisation)
    fewer, _, fewer_response_s, _ = _simulate(settings, needed, settings.z)
    even, *_ = _simulate(settings, settings.servers, 0)
    server = DevicePower(settings.idle_w, j_per_unit_moved=settings.full_w - settings.idle_w)
    fewer_w, even_w = (sum(server.energy_j(1, moved=used) for used in run) for run in (fewer, even))
    return RedirectPlan(
        idle_share=float((utilisation < settings.idle_utilisation).mean()),
        mean_response_s=response_s,
        refused_requests=refused,
        servers_needed=needed,
        mean_response_when_off_s=fewer_response_s,
        energy_savings=1 - fewer_w / even_w if even_w else 0,
        utilisation=utilisation.tolist(),
        choices=choices.tolist(),
    )


def _simulate(
    settings: RedirectSettings, servers: int, z: float
) -> tuple[Floats, Ints, float, int]:
    random, count = np.random.default_rng(settings.seed), settings.requests
    arrivals = np.cumsum(random.exponential(settings.interval_s, count))
    work_s = random.exponential(settings.connection_s, count)
    ranks = random.choice(servers, count, p=shares(servers, z))
    held_s, end_s, refused = _connect(
        arrivals, work_s, ranks, servers, settings.connections, settings.slowdown
    )
    # Equation 1: the area under the number of connections, over the most that it could be.
    utilisation = held_s / (settings.connections * end_s)
    return (
        utilisation,
        np.bincount(ranks, minlength=servers),
        held_s.sum() / (count - refused),
        refused,
    )


@compiled
def _connect(
    arrivals: Floats, work_s: Floats, ranks: Ints, servers: int, connections: int, slowdown: float
) -> tuple[Floats, float, int]:
    """Connection seconds by final rank, the time of the last close, and the requests refused."""
    by_rank, held_s, open_now = np.arange(servers), np.zeros(servers), np.zeros(servers, np.int64)
    closing = [(np.inf, 0)]
    end_s, refused = 0.0, 0
    for request, now in enumerate(arrivals):
        while closing[0][0] <= now:
            open_now[heapq.heappop(closing)[1]] -= 1
        rank, tried = ranks[request], 0
        while open_now[by_rank[rank]] == connections and tried < servers:  # full: ask the next
            rank, tried = (rank + 1) % servers, tried + 1
        if tried == servers:
            refused += 1
            continue
        server = by_rank[rank]
        seconds = work_s[request] * (1 + slowdown * open_now[server] / connections)
        open_now[server] += 1
        held_s[server] += seconds
        end_s = max(end_s, now + seconds)
        heapq.heappush(closing, (now + seconds, server))
        while rank and held_s[server] > held_s[by_rank[rank - 1]]:
            by_rank[rank], by_rank[rank - 1] = by_rank[rank - 1], server
            rank -= 1
    return held_s[by_rank], end_s, refused
