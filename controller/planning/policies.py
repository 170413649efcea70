"""Every kind of policy, by the scenario key that chooses it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.caching.eviction import EVICTIONS
from agents.caching.settings import Caching
from agents.caching.strategies import STRATEGIES
from common.registry import Registry
from controller.planning.loads.rates import link_costs
from controller.planning.placement import PLACEMENT
from controller.planning.plugin_keys import check_plugin_keys
from controller.planning.routing import ROUTING
from controller.planning.serving import SERVING
from controller.planning.sleep import SLEEP
from controller.planning.traits import Traits, traits_of
from controller.scenario.faults import Shape, parse_fault
from controller.scenario.keys import BadKeyError
from controller.scenario.model import Scenario
from controller.scenario.no_map import idle_key_notes
from controller.scenario.set_keys import CONDITIONAL_KEYS
from controller.world.caches import has_caches
from controller.world.network import Network
from controller.world.pools import machines_of

POLICIES: dict[str, Registry[Any]] = {
    "routing.policy": ROUTING,
    "sleep.policy": SLEEP,
    "placement.policy": PLACEMENT,
    "caching.strategy": STRATEGIES,
    "serving.policy": SERVING,
    "caching.eviction": EVICTIONS,
}
# In a live run, these policies take over from one that fails.
FALLBACKS = {
    "routing.policy": "shortest",
    "sleep.policy": "unused",
    "placement.policy": "none",
    "serving.policy": "nearest",
}


def chosen_policies(scenario: Scenario) -> dict[str, str]:
    return {key: scenario.value(key) for key in POLICIES}


def traits(scenario: Scenario, key: str) -> Traits:
    """What the policy that this scenario key chooses has declared."""
    return traits_of(POLICIES[key][scenario.value(key)])


def check_policies(scenario: Scenario) -> None:
    """Refuse an unknown policy, a plug-in's wrong key, or choices that clash.

    The scenario's loader is handed this check, since it knows no policy itself.
    """
    chosen = chosen_policies(scenario)
    for key, name in chosen.items():
        try:
            POLICIES[key].check(name)
        except ValueError as error:
            raise BadKeyError(key, str(error)) from None
    check_plugin_keys(scenario.plugins, {POLICIES[key]: name for key, name in chosen.items()})
    if (
        traits(scenario, "placement.policy").serving
        and not traits(scenario, "serving.policy").passive
    ):
        problem = "chooses the servers itself. Set serving.policy to home first."
        raise BadKeyError("placement.policy", f"{scenario.placement.policy!r} {problem}")
    if scenario.reckoning.afterwards and scenario.traffic.file:
        problem = "sees only requests, and would miss a matrix's traffic. Remove traffic.file."
        raise BadKeyError("reckoning.afterwards", problem)


def require_shares(scenario: Scenario) -> None:
    """Refuse a serving policy that leaves each request to its item's home, as no balancer can."""
    if traits(scenario, "serving.policy").passive:
        problem = f"is {scenario.serving.policy!r}, which gives no shares to steer by. Give follow."
        raise BadKeyError("serving.policy", problem)


def _no_map_notes(scenario: Scenario, network: Network) -> Iterator[str]:
    if network.round_trips_ms is None:
        return
    yield from idle_key_notes(scenario)
    resized = scenario.caching.chunks_per_router not in (0, Caching().chunks_per_router)
    if resized and not has_caches(scenario):
        yield "With no map there are no caches, unless caching.strategy chooses one, such as `all`."
    if not (machines_of(network, scenario).exist or scenario.power.server_w):
        yield "With no map and no machines, nothing draws power. Give some sites machines."
    if traits(scenario, "serving.policy").passive and np.isinf(network.round_trips_ms).any():
        yield (
            f"{scenario.serving.policy!r} gives no shares, so a request fails if its client has no "
            "round trip to the item's server."
        )


def idle_settings(scenario: Scenario, network: Network) -> Iterator[str]:
    """Notes on what was asked for and can have no effect."""
    sleep = scenario.sleep
    if scenario.set_keys is None and not all(map(scenario.is_set, CONDITIONAL_KEYS)):
        yield (
            "The scenario lists every key, as one kept by an earlier release does, so a key at its "
            "default counts as not set. To set one, such as sleep.max_stretch, name it in set_keys."
        )
    if scenario.reckoning.afterwards:
        yield "Savings are reckoned afterwards, in place of sleep.policy. No controller gets them."
    if scenario.planning.present == "forecast" and not scenario.planning.nowcasts:
        yield "A perfect forecast knows the present hour too, so planning.present has no effect."
    if scenario.serving.overload_risk != "none" and not machines_of(network, scenario).exist:
        yield "With serving.machines at 0, no pool can be overloaded, so no headroom is left."
    yield from _no_map_notes(scenario, network)
    if scenario.serving.min_machines and not machines_of(network, scenario).exist:
        yield "With serving.machines at 0, serving.min_machines keeps nothing on."
    for key in POLICIES:
        yield from traits(scenario, key).notes(scenario, network)
    if sleep.survive_failure and not traits(scenario, "sleep.policy").keeps_limits:
        yield f"Only `consolidate` keeps sleep.survive_failure, and the policy is {sleep.policy!r}."
    elif (
        network.matrix_pairs is not None and not sleep.survive_failure and not link_costs(scenario)
    ):
        yield (
            f"The figures after a failure assume fewest hops, which {scenario.routing.policy!r} "
            "need not take. With sleep.survive_failure they follow its paths."
        )
    if any(
        isinstance(parse_fault(event.fault).change, Shape)
        for event in scenario.events
        if event.fault
    ):
        yield "An event that shapes a link changes packets on the testbed, and no plan or energy."
    limited = scenario.is_set("sleep.max_utilisation") and sleep.max_utilisation != "none"
    asked = sleep.survive_failure or limited
    if network.bundles is None and (asked or network.matrix_pairs is not None):
        yield (
            "The map has no capacities, so no link counts as full. Add them, or set "
            "network.link_capacity_mbit_s."
        )
