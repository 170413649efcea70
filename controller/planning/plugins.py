"""Which plug-ins a scenario uses, and what the user is told of the others."""

from collections.abc import Callable, Iterator

from common.registry import LOADED, AnyPlugin, loaded_plugins
from controller.planning.policies import POLICIES, chosen_policies
from controller.scenario.keys import parts_of
from controller.scenario.model import Scenario


def plugins_chosen(scenario: Scenario) -> tuple[AnyPlugin, ...]:
    """The plug-ins of the policies that a run uses, from its start or after an event."""
    chosen = list(chosen_policies(scenario).items())
    chosen += [
        (key, str(name))
        for event in scenario.events
        for key, name in event.set.items()
        if key in POLICIES
    ]
    found = (POLICIES[key].plugin(name) or POLICIES[key].installed(name) for key, name in chosen)
    return tuple(dict.fromkeys(plugin for plugin in found if plugin is not None))


def plugins_needed(scenario: Scenario) -> tuple[AnyPlugin, ...]:
    """The chosen plug-ins, and those that must be there to check the keys under [plugins]."""
    offers = LOADED.get().offers
    event_keys = [parts_of(key) for event in scenario.events for key in event.set]
    names = [*scenario.plugins, *(key[1] for key in event_keys if key[:-2] == ["plugins"])]
    with_keys = (offers[name].plugin for name in names if name in offers)
    return tuple(dict.fromkeys([*plugins_chosen(scenario), *with_keys]))


def function_problem(name: str, policy: Callable[..., object]) -> str | None:
    """Why a function cannot be offered as a policy of that name, or None if it can."""
    kinds = [kind for kind in POLICIES.values() if kind.shape.fits(policy)]
    if not kinds and isinstance(policy, type) and "__call__" in vars(policy):
        return f'is a class. Give an instance, as in plugins={{"{name}": {policy.__name__}()}}.'
    if not kinds:
        return f"has the shape of no policy. Write it as one of: {_shapes(name)}."
    if any(kind.reserves(name) for kind in kinds):
        return "has the name of a built-in policy. Rename it."
    return None


def unused_plugins(scenario: Scenario) -> Iterator[str]:
    """A note for each plug-in file of which no policy is chosen, with how to choose one."""
    chosen = plugins_chosen(scenario)
    for plugin in loaded_plugins():
        if plugin in chosen:
            continue
        ways = [
            f"{key}={name}"
            for name in LOADED.get().offers
            for key in POLICIES
            if POLICIES[key].plugin(name) == plugin
        ]
        fix = f"Add --set {ways[0]}." if ways else f"None has the shape of one: {_shapes('mine')}."
        yield f"No policy of {plugin.origin} is chosen. {fix}"


def _shapes(name: str) -> str:
    return "; ".join(kind.shape.written(name) for kind in POLICIES.values())
