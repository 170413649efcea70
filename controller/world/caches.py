"""Whether a scenario's caches can take load off its pools."""

from agents.caching.strategies import STRATEGIES, Strategy
from controller.scenario.model import Scenario
from controller.scenario.sections import PlacementSection


def has_caches(scenario: Scenario) -> bool:
    """Whether any cache may hold something, by its strategy, by placement, or after an event."""
    stores = STRATEGIES[scenario.caching.strategy] is not Strategy
    placed = scenario.placement != PlacementSection() or any(event.set for event in scenario.events)
    return scenario.caching.chunks_per_router > 0 and (stores or placed)
