"""Every kind of policy, by the scenario key that chooses it."""

from typing import Any

from agents.caching.strategies import STRATEGIES
from common.registry import Registry
from controller.planning.placement import PLACEMENT
from controller.planning.routing import ROUTING
from controller.planning.sleep import SLEEP
from controller.scenario.keys import BadKeyError
from controller.scenario.model import Scenario

POLICIES: dict[str, Registry[Any]] = {
    "routing.policy": ROUTING,
    "sleep.policy": SLEEP,
    "placement.policy": PLACEMENT,
    "caching.strategy": STRATEGIES,
}
# The policies that stand in, live, for one that fails.
PLAIN = {"routing.policy": "shortest", "sleep.policy": "unused", "placement.policy": "none"}


def chosen_policies(scenario: Scenario) -> dict[str, str]:
    return {key: scenario.value(key) for key in POLICIES}


def check_policies(scenario: Scenario) -> None:
    """For the scenario's loader, which knows no policy."""
    for key, name in chosen_policies(scenario).items():
        try:
            POLICIES[key].check(name)
        except ValueError as error:
            raise BadKeyError(key, str(error)) from None
