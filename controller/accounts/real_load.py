"""The load that a plan really had, on its servers and on its links."""

from dataclasses import replace

import numpy as np

from common.arrays import Floats, dot
from controller.accounts.totals import ratio
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.loads.rates import Rates, content_mbit_s
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from controller.world.world import World


def real_load(world: World, plan: Plan, played: Load, miss_share: Floats | None = None) -> Load:
    """Scale the requests that were played up to the real demand, if they were only a sample.

    The sample gives the shares that failed and that missed the caches. Where the share that
    missed is known for each server, pass it as `miss_share`.
    """
    if not world.demand.sampled:
        return played
    requests = round(float(world.demand.actual(plan.hour).per_client.sum()))
    failed = round(requests * played.failed / max(1, played.requests + played.failed))
    sent = as_planned(world, plan, requests - failed)
    missed = sent * (played.miss_share if miss_share is None else miss_share)
    return Load(requests - failed, missed, failed)


def as_planned(world: World, plan: Plan, requests: float) -> Floats:
    """Share some requests among the servers, as the plan shares the hour's true demand."""
    servers = len(world.network.servers)
    by_pair = plan.serving.per_pair(world.demand.actual(plan.hour), servers) * plan.paths.joined
    sent = by_pair.reshape(-1, servers).sum(axis=0)
    return np.asarray(sent * (requests / (sent.sum() or 1)))


def application_as_planned(plan: Plan, traffic: ApplicationTraffic) -> Load:
    """The load of the application traffic, had the plan shared it among the servers.

    If no client's router counted that traffic, it stays at the servers that it went to.
    """
    sent = traffic.spread(traffic.missed, plan.serving.shares).sum(axis=0)
    if not sent.any():
        return traffic.load
    return replace(traffic.load, by_server=sent * (traffic.served.sum() / sent.sum()))


def with_round_trips(
    world: World, scenario: Scenario, plan: Plan, load: Load, traffic: ApplicationTraffic | None
) -> Load:
    """The load with what it spends of a budget for the round trip, if there is one.

    The hour's true demand is shared as the plan shares it. So a live run and a simulation spend
    alike, whichever requests they play.
    """
    if scenario.serving.mean_round_trip_ms == "none":
        return load
    network = world.network
    by_pair = plan.serving.per_pair(world.demand.actual(plan.hour), len(network.servers))
    if traffic:
        by_pair = by_pair + traffic.spread(traffic.requests, plan.serving.shares).ravel()
    used = plan.paths.joined & (by_pair > 0)
    total_ms = float(dot(plan.paths.round_trip_ms(network)[used], by_pair[used]))
    return replace(load, round_trip_ms=load.requests * ratio(total_ms, by_pair[used].sum()))


def true_link_loads(
    world: World, scenario: Scenario, plan: Plan, content: bool = True
) -> LinkLoads:
    """What the plan's links carry under the true matrices.

    With `content`, the hour's requests are added, as if no cache answered any.
    """
    network = world.network
    matrices = world.matrices.true(plan.hour) if world.matrices else None
    asked = world.demand.actual(plan.hour) if content else None
    requests = content_mbit_s(network, scenario, plan.serving, asked) if asked else 0
    rates = Rates.of(network, matrices, requests)
    return LinkLoads(network, scenario, plan.routes, rates, plan.intact.links, plan.reroute)
