"""Metrics of real services and live meters. Only a run that has those gives them."""

from collections.abc import Callable

import numpy as np

from common.arrays import Bools, Floats, Ints
from controller.backends.status import SteeringStatus
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import Entry, Samples, always, by_pool, of_plan


def _of_pools(text: str, read: Callable[[SteeringStatus], Floats | Ints | Bools | None]) -> Entry:
    """Declare a metric by pool. It is there from the start, since autoscalers act on it."""

    def samples(snapshot: Snapshot) -> Samples:
        steering = snapshot.status.steering
        if steering and (values := read(steering)) is not None:
            yield from by_pool(snapshot, values)

    return always(text, samples)


def _by_pair(snapshot: Snapshot, shares: Floats | None) -> Samples:
    """Idle pairs of two sites have no series, since 100 sites have 10,000 pairs."""
    network, steering = snapshot.world.network, snapshot.status.steering
    if steering and shares is not None:
        planned = snapshot.current.plan.serving.shares if snapshot.current else None
        used = steering.shares if planned is None else steering.shares + planned
        clients, pools = network.named(network.clients), network.named(network.servers)
        at_one_site = network.clients[:, np.newaxis] == network.servers
        for client, pool in np.argwhere((used > 0) | at_one_site).tolist():
            yield [clients[client], pools[pool]], shares[client, pool]


def _shares_in_effect(snapshot: Snapshot) -> Samples:
    steering = snapshot.status.steering
    return _by_pair(snapshot, steering.shares) if steering else ()


def _mode(snapshot: Snapshot) -> Samples:
    if steering := snapshot.status.steering:
        yield ["steering" if steering.has_output else "advice"], 1


def _estimate(snapshot: Snapshot) -> Samples:
    if steering := snapshot.status.steering:
        yield [], steering.is_estimate


def _metered(snapshot: Snapshot, current: ActivePlan, modelled: bool) -> Samples:
    if metered := snapshot.metered:
        joules = metered.modelled_j if modelled else metered.metered_j
        for router in np.flatnonzero(metered.metered_j):
            yield [snapshot.world.network.names[router]], joules[router]


def _model_error(snapshot: Snapshot, current: ActivePlan) -> Samples:
    if snapshot.metered and (error := snapshot.metered.model_error) is not None:
        yield [], error


STEERING = {
    "steering_info{mode}": always("1 for the run's mode: advice or steering.", _mode),
    "savings_are_estimate": always(
        "1 if real servers are not known to follow the plans, as in advice.", _estimate
    ),
    "pool_wanted_machines{router}": _of_pools(
        "The machines that the pool should have on now, for KEDA. It rises before traffic moves "
        "there, and falls once traffic has drained.",
        lambda steering: steering.machines,
    ),
    "pool_ready_machines{router}": _of_pools(
        "Measured: the last reading of readings.machines_ready. Absent in advice.",
        lambda steering: steering.ready,
    ),
    "pool_out{router}": _of_pools(
        "1 while the pool gets no load, as it is down or drained, or its machines have not come.",
        lambda steering: steering.pools_out,
    ),
    "client_share_ratio{client,router}": always(
        "The share of the client's requests that should go to the pool now. With HAProxy, it is "
        "what the weights give. For another site's pool, absent if it is 0 now and in the plan.",
        _shares_in_effect,
    ),
    "client_planned_share_ratio{client,router}": of_plan(
        "That share in the newest plan, whose machines may not be ready yet.",
        lambda snapshot, current: _by_pair(snapshot, current.plan.serving.shares),
    ),
    "metered_energy_joules_total{router}": of_plan(
        "Measured: the site's energy in the steps in which readings.draw_w had it. It is booked "
        "in place of the model's.",
        lambda snapshot, current: _metered(snapshot, current, modelled=False),
    ),
    "modelled_energy_joules_total{router}": of_plan(
        "What the power model gives for those same steps.",
        lambda snapshot, current: _metered(snapshot, current, modelled=True),
    ),
    "model_error_ratio": of_plan(
        "The share by which the power model is above the meters, since the start.", _model_error
    ),
}
