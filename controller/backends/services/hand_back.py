"""Leaves the services as if they had never been steered."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from common.errors import SunwardError, some
from common.wall_clock import WallClock
from controller.backends.services.balancers import Balancers
from controller.backends.services.command import CommandError
from controller.backends.services.haproxy import Haproxy, HaproxyError
from controller.backends.services.meters import Meters
from controller.backends.services.orders import Orders, nearest_pools
from controller.backends.services.readiness import READY_SHARE
from controller.backends.services.rollout import Command, Timing
from controller.world.world import World


async def hand_back(
    world: World,
    haproxies: Sequence[Haproxy],
    command: Command | None,
    meters: Meters | None,
    before: Orders,
    timing: Timing,
    wall: WallClock,
) -> list[str]:
    """Switch every machine on, and then give each server its configured weight. Return notes.

    If the machines cannot be started, the weights stay, and SunwardError is raised.
    """
    network, sizes = world.network, world.machines.size
    time = datetime.fromtimestamp(wall.unix_time(), UTC).isoformat(timespec="minutes")
    balancers = Balancers(haproxies, network)
    await balancers.keep()
    notes = []
    if command:
        shares = balancers.shares_in_effect(elsewhere=before.shares_by_pair(network))
        try:
            await command(Orders.of(network, sizes, shares).as_json("start", time), timing.ready_s)
        except CommandError as error:
            raise SunwardError(
                f"Nothing is handed back, since some machines may be off. {error} Mend the "
                "command, or switch every machine on yourself and leave --on-plan out."
            ) from None
        if meters and "machines_ready" in world.scenario.readings.queries:
            notes += await _await_all_machines(world, meters, timing, wall)
    else:
        notes.append("With no --on-plan, no machine was started. See to it that all are on.")
    failures = [balancer.unreachable for balancer in balancers.each if balancer.unreachable]
    for balancer in balancers.each:
        # A weight of 0 is an operator's way to drain a server, and stays.
        ours = [(each.backend, each.name) for each in balancer.servers.values() if each.weight]
        try:
            if ours:
                await balancer.haproxy.restore_weights(ours)
        except HaproxyError as error:
            failures.append(str(error))
    if command:
        last = Orders.of(network, sizes, nearest_pools(network))
        await command(last.as_json("hand-back", time), timing.ready_s)
    if failures:
        raise SunwardError(f"Some weights are not handed back. {' '.join(failures)}")
    return notes


async def _await_all_machines(
    world: World, meters: Meters, timing: Timing, wall: WallClock
) -> list[str]:
    """Wait for the machines, but not for ever, since the operator wants control back."""
    network, deadline = world.network, wall.now() + timing.ready_s
    while (ready := await meters.now("machines_ready")) is not None:
        short = np.nan_to_num(ready[network.servers]) < READY_SHARE * world.machines.size
        if not short.any():
            return []
        if wall.now() > deadline:
            pools = some(network.named(network.servers[short]))
            return [f"Not all machines of {pools} were ready after {timing.ready_s:g} s."]
        await wall.sleep(min(1, timing.poll_s))
    return ["Prometheus does not tell which machines are ready, so the command is trusted."]
