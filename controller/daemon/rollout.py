"""Putting a plan into effect: wake, install, move traffic, drain, sleep."""

import asyncio
from collections.abc import Iterator

import numpy as np

from agents.protocol import Serve, Settle, Sleep, Steer, Wake
from controller.daemon.hub import Hub
from controller.network import Network
from controller.openflow.fabric import Fabric
from controller.plan import Plan
from controller.scenario.model import Scenario

# Packets on old paths, and Open vSwitch's cached flows, outlive a barrier by milliseconds.
DRAIN_S = 0.1


async def roll_out(
    network: Network, scenario: Scenario, plan: Plan, fabric: Fabric, hub: Hub
) -> None:
    """May be called off at any point: the next rollout starts from whatever was reached."""
    awake, asleep = (np.flatnonzero(flags).tolist() for flags in (plan.awake, ~plan.awake))
    serving = plan.placement.serving
    update = await fabric.update_for(plan)

    await hub.ensure("router", ((router, Wake(caching=scenario.caching)) for router in awake))
    await hub.ensure(
        "origin", ((router, Serve(on=True)) for router in network.servers[serving].tolist())
    )
    await fabric.prepare(update, plan)

    await fabric.move(update)
    await hub.tell("router", _steering(network, plan))

    await hub.tell("router", _settling(network, plan, awake))
    await hub.ensure("router", ((router, Sleep()) for router in asleep))
    await hub.ensure(
        "origin", ((router, Serve(on=False)) for router in network.servers[~serving].tolist())
    )
    if update.retire:
        await asyncio.sleep(DRAIN_S)
        await fabric.retire(update)


def _steering(network: Network, plan: Plan) -> Iterator[tuple[int, Steer]]:
    paths, reporting = iter(plan.paths), plan.reporting.tolist()
    for client in network.clients.tolist():
        own = zip(range(len(network.servers)), paths, strict=False)
        routes = {server: tuple(hop for hop in path if reporting[hop]) for server, path in own}
        if reporting[client]:
            yield client, Steer(routes=routes)


def _settling(network: Network, plan: Plan, awake: list[int]) -> Iterator[tuple[int, Settle]]:
    powered = network.graph.within(plan.links_on)
    for router in awake:
        around = powered.around(router)
        around = around[plan.reporting[around]]
        neighbours = dict(zip(around.tolist(), plan.green_ratio[around].tolist(), strict=True))
        yield router, Settle(chunks=int(plan.placement.chunks[router]), neighbours=neighbours)
