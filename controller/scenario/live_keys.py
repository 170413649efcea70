"""The keys that may change in the middle of a run."""

from collections.abc import Iterable
from typing import Any

from controller.scenario.keys import BadKeyError, Key, dotted, known_keys, parts_of
from controller.scenario.model import Scenario

_SECTIONS = {"routing", "sleep", "caching", "placement", "serving", "planning"}
# These serving keys are fixed: they describe the machines, for which the supply was sized.
_HARDWARE = {"machines", "idle_w", "full_w", "requests_per_machine_hour", "machine_requests_per_s"}


def live_settings(scenario: Scenario) -> dict[Key, Any]:
    sections = scenario.model_dump(include=_SECTIONS)
    sections["serving"] = scenario.serving.model_dump(exclude=_HARDWARE)
    sections["planning"] = scenario.planning.model_dump(exclude={"interval_minutes"})
    settings = {
        dotted(section, name): value
        for section, table in sections.items()
        for name, value in table.items()
    }
    return settings | {
        dotted("plugins", plugin, name): value
        for plugin, table in scenario.plugins.items()
        for name, value in table.items()
    }


def require_live_keys(scenario: Scenario, keys: Iterable[Key]) -> None:
    """Raise BadKeyError if one of the keys cannot change while running.

    A key that does not exist passes, since validation can then name the nearest that does.
    """
    fixed = set(known_keys(Scenario)) - live_settings(scenario).keys()
    for key in sorted(keys):
        section, *names = parts_of(key)
        # What lies inside a fixed key, such as one zone of `carbon.zones`, is fixed with it.
        if section == "sites" or dotted(section, *names[:1]) in fixed:
            problem = "is fixed while running, so restart. `sunward set` lists what is not."
            raise BadKeyError(key, problem)
