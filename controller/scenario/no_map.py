"""What differs in a scenario with no map: two defaults, and the keys that need routers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from common.errors import some
from controller.scenario.keys import BadKeyError, Key, dotted, is_among, overridden
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP

# An item's home server suits a study of caches, and gives no shares to steer by.
_DEFAULTS = {"serving.policy": "follow", "caching.strategy": "none"}
_USUAL = Scenario()
# A run without these would answer another question than the one that was asked.
_REFUSED = {
    "traffic.file": "is traffic between routers",
    "power.file": "rates routers and links",
    "placement.policy": "places content along links",
    "network.link_capacity_mbit_s": "limits links",
    "sleep.survive_failure": "guards against a link's failure",
    "sleep.disjoint_paths": "keeps spare links on",
    "reckoning.afterwards": "books the routers that were used",
}
_IDLE_SECTIONS = ("routing", "sleep", "power", "placement", "traffic", "reckoning", "testbed")


def with_defaults(tables: Mapping[str, Any]) -> Mapping[str, Any]:
    """A file's tables, with the defaults of sites with no map if that is what they describe."""
    if not _states_no_map(tables):
        return tables
    serving = tables.get("serving", {})
    stated = list(tables.keys() & {"caching"})
    if not isinstance(serving, dict) or "policy" in serving:
        stated.append("serving.policy")
    return overridden(tables, _defaults_but_for(stated))


def defaults_after(scenario: Scenario, changes: Mapping[Key, Any]) -> dict[Key, str]:
    """The defaults that come with these changes, if they take a scenario's map away."""
    if scenario.network.topology == NO_MAP or not _states_no_map(overridden({}, changes)):
        return {}
    stated: list[str] = list(changes)
    if scenario.caching != _USUAL.caching or any(key.startswith("caching") for key in changes):
        stated.append("caching")
    if scenario.serving.policy != _USUAL.serving.policy:
        stated.append("serving.policy")
    return _defaults_but_for(stated)


def _states_no_map(tables: Mapping[str, Any]) -> bool:
    network = tables.get("network")
    return isinstance(network, dict) and network.get("topology") == NO_MAP


def _defaults_but_for(stated: Iterable[str]) -> dict[Key, str]:
    return {Key(key): value for key, value in _DEFAULTS.items() if not is_among(key, stated)}


def check_map_keys(scenario: Scenario) -> None:
    """Refuse a key that needs a map where there is none, and one that needs none where there is."""
    network = scenario.network
    if network.topology != NO_MAP:
        if network.round_trips:
            problem = (
                f'is for sites with no map. Set network.topology to "{NO_MAP}", or remove it and '
                "give the map's links their delays."
            )
            raise BadKeyError("network.round_trips", problem)
        return
    for key, purpose in _REFUSED.items():
        if scenario.value(key) != _USUAL.value(key):
            raise BadKeyError(key, f"{purpose}, and there is no map. Remove it, or give a map.")
    for key in ("network.servers", "network.clients"):
        if isinstance(scenario.value(key), int):
            problem = "is a number, which chooses by links, and there is no map. List the sites."
            raise BadKeyError(key, problem)
    for event in scenario.events:
        if event.fault and event.fault[0] == "link":
            raise BadKeyError(
                "events",
                f"that of hour {event.hour} is a link's fault, and there is no map. "
                "`router SITE down` takes a whole site down.",
            )


def idle_key_notes(scenario: Scenario) -> Iterator[str]:
    """Notes on the keys that were set, and that change nothing because there is no map."""
    if scenario.network.topology != NO_MAP:
        return
    keys = [
        dotted(section, name)
        for section in _IDLE_SECTIONS
        for name in type(getattr(scenario, section)).model_fields
    ]
    set_later = {key for event in scenario.events for key in event.set}
    idle = [
        key
        for key in ("network.unplaced", *keys)
        if key != "power.server_w"
        and (
            scenario.value(key) != _USUAL.value(key)
            or key in (scenario.set_keys or ())
            or is_among(key, set_later)
        )
    ]
    if idle:
        yield (
            "With no map, requests go straight to their server, and no router, link or cache "
            f"draws or sleeps. So nothing comes of {some(idle, most=12)}."
        )
