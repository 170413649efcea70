"""Puts a plan into effect in four steps: prepare, move the traffic, drain, and retire."""

import asyncio
import time
from collections.abc import Iterator

import numpy as np

from agents.protocol import Serve, Settle, Sleep, Steer, Transfer, Wake
from controller.backends.refusals import Refusals
from controller.backends.sdn.agent_registry import AgentRegistry
from controller.backends.sdn.openflow.fabric import Fabric
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import machines_of

# Packets on old paths, and Open vSwitch's cached flows, outlive a barrier by milliseconds.
DRAIN_S = 0.1
# Caches close their connections over a link that is to sleep, and the last packets need this long.
HANG_UP_S = 0.02


async def roll_out(
    network: Network,
    scenario: Scenario,
    plan: Plan,
    fabric: Fabric,
    agents: AgentRegistry,
    refusals: Refusals,
) -> None:
    """Bring the switches and the agents to a plan, in an order that fails no request.

    It may be cancelled at any point, since the next rollout starts from whatever was reached.
    """
    awake, asleep = (np.flatnonzero(flags).tolist() for flags in (plan.awake, ~plan.awake))
    caching = plan.placement.caching(scenario.caching)
    update = await fabric.update_for(plan, refusals.left_alone, refusals.by_router)

    # 1. Wake what the plan needs, and add the new labels.
    wake = Wake.of(caching, scenario.plugins)
    await agents.ensure("router", ((router, wake) for router in awake))
    await agents.ensure("origin", _serving(network, scenario, plan, on=True))
    await fabric.prepare(update, plan)

    # 2. Point the entry flows at the new labels.
    await fabric.move(update)
    drained_at = time.monotonic() + DRAIN_S

    # 3. Drain the old paths. Only now can caches hand content over both the old links and the new.
    await agents.tell("router", _steering(network, plan))
    for handover in plan.placement.handovers:
        items = await agents.top_items(handover.path[-1], handover.chunks)
        await agents.tell(
            "router", [(handover.path[0], Transfer(items=items, path=handover.path, origin=None))]
        )

    await agents.tell("router", _settling(network, plan, awake))
    await agents.tell("router", _filling(network, plan))

    # 4. Put what is unused to sleep, and remove the old labels.
    await agents.ensure("router", ((router, Sleep()) for router in asleep))
    await agents.ensure("origin", _serving(network, scenario, plan, on=False))
    if update.retire:
        await asyncio.sleep(max(HANG_UP_S, drained_at - time.monotonic()))
        await fabric.retire(update)


def _serving(
    network: Network, scenario: Scenario, plan: Plan, on: bool
) -> Iterator[tuple[int, Serve]]:
    pools = plan.pools if machines_of(network, scenario).exist else None
    for server in np.flatnonzero(plan.placement.serving == on).tolist():
        machines = int(pools.machines[server]) if pools else None
        yield int(network.servers[server]), Serve(on=on, machines=machines)


def _steering(network: Network, plan: Plan) -> Iterator[tuple[int, Steer]]:
    paths = iter(plan.paths)
    reporting = plan.reporting.tolist()
    shares = plan.serving.shares
    for position, client in enumerate(network.clients.tolist()):
        by_server = zip(range(len(network.servers)), paths, strict=False)
        routes = {
            server: tuple(hop for hop in path if reporting[hop]) for server, path in by_server
        }
        order = Steer(routes=routes)
        if shares is not None and shares[position].any():
            in_turn = None if plan.serving.drawn else True
            order = Steer(routes=routes, redirect=shares[position].tolist(), in_turn=in_turn)
        if reporting[client]:
            yield client, order


def _settling(network: Network, plan: Plan, awake: list[int]) -> Iterator[tuple[int, Settle]]:
    wanted = {fill.path[0]: list(fill.items) for fill in plan.placement.fills}
    powered = network.graph.within(plan.links_on)
    for router in awake:
        around = powered.around(router)
        around = around[plan.reporting[around]]
        neighbours = dict(zip(around.tolist(), plan.green_ratio[around].tolist(), strict=True))
        keep_only = wanted.get(router, []) if plan.placement.pinned else None
        chunks = int(plan.placement.chunks[router])
        yield router, Settle(chunks=chunks, neighbours=neighbours, keep_only=keep_only)


def _filling(network: Network, plan: Plan) -> Iterator[tuple[int, Transfer]]:
    for fill in plan.placement.fills:
        origin = network.servers.tolist().index(fill.path[-1])
        yield fill.path[0], Transfer(items=fill.items, path=fill.path, origin=origin)
