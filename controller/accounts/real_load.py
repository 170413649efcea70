"""From the requests that were played to the load that a plan really had."""

from dataclasses import replace

import numpy as np

from common.arrays import Floats
from controller.planning.plan import Plan
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from controller.world.world import World


def real_load(world: World, plan: Plan, played: Load, miss_share: Floats | None = None) -> Load:
    """A sample gives the shares that failed and that missed, by server if `miss_share` is known."""
    if not world.demand.sampled:
        return played
    requests = round(float(world.demand.actual(plan.hour).per_client.sum()))
    failed = round(requests * played.failed / max(1, played.requests + played.failed))
    sent = as_planned(world, plan, requests - failed)
    return Load(
        requests - failed, sent * (played.miss_share if miss_share is None else miss_share), failed
    )


def as_planned(world: World, plan: Plan, requests: float) -> Floats:
    """By server: that many, shared out as the plan shares the hour's true demand."""
    servers = len(world.network.servers)
    by_pair = plan.serving.per_pair(world.demand.actual(plan.hour), servers) * plan.paths.joined
    sent = by_pair.reshape(-1, servers).sum(axis=0)
    return np.asarray(sent * (requests / (sent.sum() or 1)))


def outside_as_planned(plan: Plan, outside: ApplicationTraffic) -> Load:
    """Their load, had the plan shared them out. What no router counted stays where it went."""
    sent = outside.spread(outside.missed, plan.serving.shares).sum(axis=0)
    if not sent.any():
        return outside.load
    return replace(outside.load, by_server=sent * (outside.served.sum() / sent.sum()))
