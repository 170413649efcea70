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
    per_hour = world.demand.actual(plan.hour, plan.span).per_client.sum()
    requests = round(float(per_hour * plan.span.hours))
    failed = round(requests * played.failed / max(1, played.requests + played.failed))
    sent = as_planned(world, plan, requests - failed)
    missed = sent * (played.miss_share if miss_share is None else miss_share)
    return Load(requests - failed, missed, failed)


def without_noise(world: World, plan: Plan, counted: Load, last: Load | None) -> Load:
    """The requests of an epoch of minutes, with the share that missed the caches in the last hour.

    A few minutes hold so few requests that chance alone would switch machines on and off. So they
    are a sample, which is scaled to the true demand as the plan shares that. `last` is what this
    gave for the epoch before.
    """
    hours = plan.span.hours
    if hours == 1 or not world.machines.exist:
        return counted
    miss_share = last.miss_share if last and last.requests else counted.miss_share
    if counted.requests:
        # With this weight, the running mean is as steady as a count of a whole hour.
        miss_share += (counted.miss_share - miss_share) * 2 * hours / (1 + hours)
    made = float(world.demand.actual(plan.hour, plan.span).per_client.sum()) * hours
    failed = made * ratio(counted.failed, counted.requests + counted.failed)
    return Load(made - failed, as_planned(world, plan, made - failed) * miss_share, failed)


def true_by_pair(world: World, plan: Plan) -> Floats:
    """The true requests an hour of each client and server, as the plan shares them."""
    actual = world.demand.actual(plan.hour, plan.span)
    return plan.serving.per_pair(actual, len(world.network.servers))


def as_planned(world: World, plan: Plan, requests: float) -> Floats:
    """Share some requests among the servers, as the plan shares the epoch's true demand."""
    servers = len(world.network.servers)
    sent = (true_by_pair(world, plan) * plan.paths.joined).reshape(-1, servers).sum(axis=0)
    return np.asarray(sent * (requests / (sent.sum() or 1)))


def application_as_planned(plan: Plan, traffic: ApplicationTraffic) -> Load:
    """The load of the application traffic, had the plan shared it among the servers.

    If no client's router counted that traffic, it stays at the servers that it went to.
    """
    sent = traffic.spread(traffic.missed, plan.serving.shares).sum(axis=0)
    if not sent.any():
        return traffic.load
    return replace(traffic.load, by_server=sent * (traffic.served.sum() / sent.sum()))


def load_to_book(
    world: World, scenario: Scenario, plan: Plan, counted: Load, traffic: ApplicationTraffic | None
) -> Load:
    """The requests that were `counted` in an epoch as rates, with their steps and round trips.

    Both are worked out from the true demand, as the plan shares it. So a live run and a simulation
    book alike, whichever requests they play and whenever those arrive.
    """
    load = counted.per_hour(plan.span.hours)
    if plan.span.minutes > scenario.weather.step_minutes:
        load = replace(load, by_step=_by_step(world, plan, load))
    if scenario.serving.mean_round_trip_ms != "none":
        mean_ms = _mean_round_trip_ms(world, plan, traffic)
        load = replace(load, round_trip_ms=load.requests * mean_ms)
    return load


def _by_step(world: World, plan: Plan, load: Load) -> Floats | None:
    """Each server's load by step, which rises and falls with the demand of its clients."""
    demand = world.demand.by_step(plan.hour, plan.span)
    if demand is None:
        return None
    shares = plan.serving.shares
    sent = demand.sum(axis=1, keepdims=True) if shares is None else dot(demand, shares)
    mean = sent.mean(axis=0)
    return np.asarray(
        load.by_server * np.divide(sent, mean, out=np.ones_like(sent), where=mean > 0)
    )


def _mean_round_trip_ms(world: World, plan: Plan, traffic: ApplicationTraffic | None) -> float:
    by_pair = true_by_pair(world, plan)
    if traffic:
        per_hour = traffic.requests / plan.span.hours
        by_pair = by_pair + traffic.spread(per_hour, plan.serving.shares).ravel()
    used = plan.paths.joined & (by_pair > 0)
    total_ms = float(dot(plan.paths.round_trip_ms(world.network)[used], by_pair[used]))
    return ratio(total_ms, by_pair[used].sum())


def true_link_loads(
    world: World, scenario: Scenario, plan: Plan, content: bool = True
) -> LinkLoads:
    """What the plan's links carry under the true matrices.

    With `content`, the epoch's requests are added, as if no cache answered any.
    """
    network = world.network
    replayed = scenario.calendar.replayed(plan.hour)
    matrices = world.matrices.true(replayed, plan.span) if world.matrices else None
    asked = world.demand.actual(plan.hour, plan.span) if content else None
    requests = content_mbit_s(network, scenario, plan.serving, asked) if asked else 0
    rates = Rates.of(network, matrices, requests)
    return LinkLoads(network, scenario, plan.routes, rates, plan.intact.links, plan.reroute)
