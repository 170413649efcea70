"""The weather-blind plans that a scenario is held against, simulated or live."""

import numpy as np

from controller.planning.policies import traits
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import machines_of

BLIND = "weather-blind"
TIMETABLE = f"{BLIND}, timetable"


def blind_scenarios(scenario: Scenario, network: Network) -> dict[str, Scenario]:
    """Each weather-blind variant of a scenario, by its name.

    The equipment alone decides which variants there are, and two may be the same scenario.
    """
    machines = machines_of(network, scenario)
    plain = scenario
    if not traits(scenario, "serving.policy").baseline:
        plain = throughout(scenario, "serving.policy", "nearest")
    no_weather = throughout(plain, "planning.weather", "none")
    mean_weather = throughout(plain, "planning.weather", "mean")
    found = {BLIND: no_weather, f"{BLIND}, mean supply": mean_weather}
    usual_weather = throughout(plain, "planning.weather", "usual")
    if not machines.exist:
        return found | {TIMETABLE: usual_weather}
    variants = {"even load": (no_weather, "even"), "mean supply": (mean_weather, "follow")}
    idle_w_per_request = machines.idle_w / machines.requests_per_hour
    if np.ptp(machines.load_w_per_request) or np.ptp(idle_w_per_request):
        variants |= {"nearest": (no_weather, "nearest"), "least energy": (no_weather, "follow")}
    variants["timetable"] = usual_weather, "follow"
    placement_serves = traits(scenario, "placement.policy").serving
    for name, (blind, policy) in variants.items():
        variant = blind if placement_serves else throughout(blind, "serving.policy", policy)
        found[f"{BLIND}, {name}"] = variant
    return found


def throughout(scenario: Scenario, key: str, value: object) -> Scenario:
    """The scenario with one setting fixed for the whole run, so that no event changes it."""
    events = [
        event.model_copy(
            update={"set": {other: new for other, new in event.set.items() if other != key}}
        )
        for event in scenario.events
    ]
    return scenario.replaced({key: value}).model_copy(update={"events": events})
