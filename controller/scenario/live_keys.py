"""The keys that may change in the middle of a run."""

from collections.abc import Iterable
from typing import Any

from controller.scenario.keys import BadKeyError, known_keys
from controller.scenario.model import Scenario

_SECTIONS = {"routing", "sleep", "caching", "placement", "serving", "planning"}
# These describe the machines, for which the supply was sized.
_HARDWARE = {"machines", "idle_w", "full_w", "requests_per_machine_hour", "machine_requests_per_s"}


def live_settings(scenario: Scenario) -> dict[str, Any]:
    """By dotted key."""
    sections = scenario.model_dump(include=_SECTIONS)
    sections["serving"] = scenario.serving.model_dump(exclude=_HARDWARE)
    sections |= {f"plugins.{name}": keys for name, keys in scenario.plugins.items()}
    return {
        f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()
    }


def require_live_keys(scenario: Scenario, keys: Iterable[str]) -> None:
    known = {key for key in keys if key.startswith("sites.")} | set(known_keys(Scenario))
    if fixed := sorted(set(keys) & known - live_settings(scenario).keys()):
        problem = "is fixed while running, so restart. `sunward set` lists what is not."
        raise BadKeyError(fixed[0], problem)
