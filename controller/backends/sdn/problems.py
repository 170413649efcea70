"""What is wrong with the switches and the agents at this moment."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from common.errors import count, some
from controller.backends.sdn.agent_registry import AgentRegistry
from controller.backends.sdn.openflow.fabric import Fabric
from controller.backends.sdn.openflow.flows import MOST_PATCHED_HOPS
from controller.backends.status import Problem
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network

FAILURE_SHOWN_S = 10
SLOW_S = 3


def of_switches(network: Network, fabric: Fabric) -> Iterator[Problem]:
    if absent := _named(network, np.flatnonzero(~fabric.connected())):
        yield Problem("switch_disconnected", f"Switch disconnected: {absent}.")
    if reasons := fabric.turned_away():
        yield Problem("switch_turned_away", f"Switch turned away: {some(reasons, most=3)}.")
    for (router, what), reason in fabric.inspector.refused.items():
        text = f"Switch {network.names[router]} refuses to give its {what} ({reason})."
        yield Problem("switch_refusing", text)
    slow = [router for router, switch in fabric.switches.items() if switch.silent_s > SLOW_S]
    if slow:
        text = f"Switch has not answered for over {SLOW_S} s: {_named(network, slow)}."
        yield Problem("switch_slow", text)


def of_agents(network: Network, agents: AgentRegistry) -> Iterator[Problem]:
    if silent := _named(network, np.flatnonzero(~agents.present("router"))):
        yield Problem("agent_silent", f"Agent silent, so counted as brown: {silent}.")
    if old := _named(network, agents.too_old):
        fix = "Upgrade Sunward there, or leave weather.step_minutes and weather.year unset."
        yield Problem("agent_silent", f"Agent too old for minutes or dates: {old}. {fix}")
    for role in ("client", "origin"):
        if silent := _named(network, np.flatnonzero(agents.gone(role))):
            yield Problem("agent_silent", f"The {role}'s agent is silent: {silent}.")
    sites_by_failure: dict[str, list[str]] = {}
    for _, agent in sorted(agents.connected["origin"].items()):
        if agent.tally and agent.tally.failure:
            sites_by_failure.setdefault(agent.tally.failure, []).append(agent.name)
    for failure, sites in sites_by_failure.items():
        text = f"Application failing at {some(sites)}: {failure.rstrip('.')}."
        yield Problem("origin_failing", text)


def of_requests(
    network: Network, agents: AgentRegistry, failed_at: Mapping[int, float], now: float
) -> Iterator[Problem]:
    """Name the clients whose requests have lately failed, or are waiting long."""
    failing = [client for client, at in failed_at.items() if at > now - FAILURE_SHOWN_S]
    if failing:
        text = f"Requests failed in the last {FAILURE_SHOWN_S} s at {_named(network, failing)}."
        yield Problem("requests_failing", text)
    waiting = [
        agent.router
        for agent in agents.connected["client"].values()
        if agent.tally and (agent.tally.waiting_s or 0) > SLOW_S
    ]
    if waiting:
        text = f"Requests have waited for over {SLOW_S} s at {_named(network, waiting)}."
        yield Problem("requests_failing", text)


def of_paths(scenario: Scenario, plan: Plan | None) -> Iterator[Problem]:
    too_long = int((plan.paths.hops > MOST_PATCHED_HOPS).sum()) if plan else 0
    if too_long and scenario.testbed.links == "patch":
        yield Problem(
            "path_too_long",
            f"Open vSwitch drops all but content on {count(too_long, 'path')} of over "
            f"{MOST_PATCHED_HOPS} hops on patch ports. Start with testbed.links=veth.",
        )


def _named(network: Network, routers: Iterable[int]) -> str:
    return some(network.named(sorted(routers)))
