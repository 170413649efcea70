"""The steps of a comparison, and which of them the user has chosen as its rows.

A step is the scenario with other policies. A weather-blind step plans without knowing the weather,
and so shows what knowing it adds.
"""

from collections.abc import Sequence

from common.errors import InputError, excerpt
from controller.planning.blind_scenarios import BLIND, blind_scenarios, throughout
from controller.planning.policies import traits
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP
from controller.world.world import World
from emulation.results.comparison import (
    ALL_ON,
    CONSOLIDATE,
    GREEDY,
    REPGBR,
    SHORTEST,
    UNUSED,
    USUAL_STEPS,
)

# Rows are chosen by short names or by the steps' own. None chooses them all.
Rows = Sequence[str] | str | None

_SHORT_NAMES = {
    SHORTEST: "shortest",
    REPGBR: "repgbr",
    UNUSED: "unused",
    GREEDY: "greedy",
    BLIND: "no-weather",
    f"{BLIND}, mean supply": "mean",
    f"{BLIND}, even load": "even",
}
_STEPS = {
    ALL_ON: {"routing.policy": "shortest", "sleep.policy": "never"},
    SHORTEST: {"routing.policy": "shortest", "sleep.policy": "unused"},
    REPGBR: {"routing.policy": "repgbr", "sleep.policy": "unused"},
    CONSOLIDATE: {"routing.policy": "repgbr", "sleep.policy": "consolidate"},
}
# These are the steps for a traffic matrix. They leave the operator's routing as it is.
_MATRIX_STEPS: dict[str, dict[str, object]] = {
    ALL_ON: {"sleep.policy": "never"},
    UNUSED: {"sleep.policy": "unused"},
    GREEDY: {"sleep.policy": "consolidate", "sleep.search_moves": 0},
    CONSOLIDATE: {"sleep.policy": "consolidate"},
}
# With no map, the other usual steps would be alike, as they differ only in routing and sleep.
_NO_MAP_STEPS: dict[str, dict[str, object]] = {ALL_ON: {}}


def steps_of(world: World, rows: Rows = None) -> dict[str, Scenario]:
    """The scenarios to compare, by name. The scenario as set is among them, whatever the `rows`.

    A scenario that has several names is run once, under the first.
    """
    candidates = _candidates(world)
    steps: dict[str, Scenario] = {}
    for name, step in candidates.items():
        if name in USUAL_STEPS or step not in steps.values():
            steps[name] = step
    if rows is None:
        return steps
    wanted = [world.scenario, *(candidates[name] for name in _chosen(rows, candidates))]
    return {name: step for name, step in steps.items() if step in wanted}


def _candidates(world: World) -> dict[str, Scenario]:
    """The usual steps, the blind ones, `follow` beside a plug-in, and last the scenario itself."""
    scenario = world.scenario
    pooled = world.machines.exist
    serving = traits(scenario, "serving.policy")
    # The usual steps are baselines, so they must not use the serving policy that is on trial.
    on_trial = not serving.baseline or serving.follows_objective
    plain = scenario.replaced({"serving.policy": "nearest"}) if on_trial else scenario
    # A usual step keeps its policies to the end, and meets the same faults and weather.
    events = [event.model_copy(update={"set": {}}) for event in scenario.events]
    usual = plain.model_copy(update={"events": events})
    changes = _MATRIX_STEPS if scenario.traffic.file else _STEPS
    if not world.network.has_map:
        changes = _NO_MAP_STEPS
    steps = {name: usual.replaced(keys) for name, keys in changes.items()}
    steps[ALL_ON] = _as_the_baseline(steps[ALL_ON], pooled)
    can_follow = world.has_something_to_follow(scenario.planning.objective)
    others = blind_scenarios(scenario, world.network) if can_follow else {}
    if not can_follow and not scenario.traffic.file:
        others[BLIND] = blind_scenarios(scenario, world.network)[BLIND]
    if pooled and not serving.baseline:
        follow = throughout(scenario, "serving.policy", "follow")
        others[_name(follow)] = follow
    return steps | others | {_name(scenario): scenario}


def _chosen(rows: Sequence[str] | str, candidates: dict[str, Scenario]) -> list[str]:
    """The names of the steps that the rows stand for."""
    *others, yours = candidates
    choices = {_short_name(name): [name] for name in others}
    if blind := [name for name in others if name.startswith(BLIND)]:
        choices["blind"] = blind
    choices["as-set"] = [yours]
    chosen = []
    for row in [rows] if isinstance(rows, str) else rows:
        # A step's own name may hold a comma, so only other text is taken for a list.
        if row in candidates:
            chosen.append(row)
            continue
        for word in map(str.strip, str(row).split(",")):
            if word not in choices:
                problem = f"{excerpt(word)} is not a row of this scenario."
                raise InputError("rows", f"{problem} Choose from {', '.join(choices)}.")
            chosen += choices[word]
    return chosen


def _short_name(step: str) -> str:
    """One word for a step. That of `follow` beside a plug-in is the last of its name."""
    name = _SHORT_NAMES.get(step, step).removeprefix(f"{BLIND}, ")
    return name.rpartition(" and ")[2].replace(" ", "-")


def _as_the_baseline(step: Scenario, pooled: bool) -> Scenario:
    """The "all on" step, changed so that it saves nothing, since savings are measured against it.

    Only keys that would change its energy are changed, so its other figures stay comparable.
    """
    changes: dict[str, object] = {"reckoning.afterwards": False}
    if pooled or step.power.cache_w or step.power.server_w:
        changes |= {"serving.always_on": True, "placement.policy": "none"}
    if pooled:
        changes |= {
            "serving.policy": "even",
            "serving.max_round_trip_ms": "none",
            "caching.strategy": "none",
        }
    return step.replaced(changes)


def _name(scenario: Scenario) -> str:
    if scenario.network.topology == NO_MAP:
        return scenario.serving.policy
    name = f"{scenario.routing.policy} with {scenario.sleep.policy}"
    serving = traits(scenario, "serving.policy")
    at_home = serving.passive and serving.baseline
    return name if at_home else f"{name} and {scenario.serving.policy}"
