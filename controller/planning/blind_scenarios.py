"""The weather-blind plans that a scenario is held against, simulated or live."""

import numpy as np

from controller.planning.policies import traits
from controller.planning.serving import SERVING
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import machines_of

BLIND = "weather-blind"


def blind_scenarios(scenario: Scenario, network: Network) -> dict[str, Scenario]:
    """By name. The equipment alone decides which there are, and two may be the same scenario."""
    machines = machines_of(network, scenario)
    plain = (
        scenario
        if scenario.serving.policy in SERVING.built_in
        else throughout(scenario, "serving.policy", "nearest")
    )
    unseen, mean = (throughout(plain, "planning.weather", shown) for shown in ("none", "mean"))
    found = {BLIND: unseen, f"{BLIND}, mean supply": mean}
    if machines.exist:
        others = {"even load": (unseen, "even"), "mean supply": (mean, "follow")}
        if np.ptp(machines.load_w_per_request) or np.ptp(
            machines.idle_w / machines.requests_per_hour
        ):
            others |= {"nearest": (unseen, "nearest"), "least energy": (unseen, "follow")}
        fixed = traits(scenario, "placement.policy").serving
        for name, (blind, policy) in others.items():
            found[f"{BLIND}, {name}"] = (
                blind if fixed else throughout(blind, "serving.policy", policy)
            )
    return found


def throughout(scenario: Scenario, key: str, value: object) -> Scenario:
    """With that setting, which no event changes."""
    events = [
        event.model_copy(
            update={"set": {other: new for other, new in event.set.items() if other != key}}
        )
        for event in scenario.events
    ]
    return scenario.replaced({key: value}).model_copy(update={"events": events})
