"""Calling a policy: what it is handed, the check of its answer, and what is kept of its memory."""

from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from controller.planning.check import checked_placement, checked_routes, checked_serving
from controller.planning.memory import owner
from controller.planning.outlook import Outlook
from controller.planning.placement import PLACEMENT
from controller.planning.plan import Placement, Routes, Serving
from controller.planning.policies import traits
from controller.planning.policy_errors import running_policy
from controller.planning.serving import SERVING, ServingPolicy
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.sleep import SLEEP
from controller.planning.traits import traits_of
from controller.scenario.model import Scenario
from controller.world.demand.application import ApplicationTraffic

Record = TypeVar("Record", Situation, Outlook, ApplicationTraffic, Routes, Serving)
# These policies take part in a plan. Those of the caches never see the situation.
_PLANNING_KEYS = ("routing.policy", "sleep.policy", "serving.policy", "placement.policy")


def call_sleep(situation: Situation) -> Routes:
    key, name = "sleep.policy", situation.scenario.sleep.policy
    with running_policy(situation.scenario, key, situation.hour):
        given = _handed(situation, owner(key, name), _all_read_only(situation.scenario))
        answer = given.policy(SLEEP, name)(given)
        routes = checked_routes(situation, answer)
        situation.recollection.keep(owner(key, name), given.memory)
    _note_subclass(situation, key, answer, Routes)
    return routes


def call_serving(situation: Situation, reach: Reach, serve: ServingPolicy | None) -> Serving:
    """Call `serve`, or else the policy that the scenario shares its requests out by."""
    scenario = situation.scenario
    placement_serves = traits(scenario, "placement.policy").serving
    key = "placement.policy" if placement_serves else "serving.policy"
    read_only = (traits_of(serve) if serve else traits(scenario, key)).read_only
    with running_policy(scenario, key, situation.hour):
        given, given_reach = serving_arguments(situation, reach, read_only)
        serve = serve or placement_serves or given.policy(SERVING, scenario.serving.policy)
        answer = serve(given, given_reach)
        serving = checked_serving(situation, reach, answer)
        situation.recollection.keep(_serving_owner(scenario), given.memory)
    _note_subclass(situation, key, answer, Serving)
    return serving


def serving_arguments(
    situation: Situation, reach: Reach, read_only: bool
) -> tuple[Situation, Reach]:
    """What a serving policy is handed.

    One that is `read_only` shares the planner's reach, so that faster paths are found once.
    """
    scenario = situation.scenario
    given = _handed(situation, _serving_owner(scenario), read_only and _all_read_only(scenario))
    return given, reach if read_only else Reach(given, _copied(reach.routes))


def call_placement(situation: Situation, routes: Routes) -> Placement:
    key, name = "placement.policy", situation.scenario.placement.policy
    read_only = _all_read_only(situation.scenario)
    with running_policy(situation.scenario, key, situation.hour):
        given = _handed(situation, owner(key, name), read_only)
        answer = given.policy(PLACEMENT, name)(given, routes if read_only else _copied(routes))
        placement = checked_placement(situation, routes, answer)
        situation.recollection.keep(owner(key, name), given.memory)
    _note_subclass(situation, key, answer, Placement)
    return placement


def owners(scenario: Scenario) -> list[str]:
    """The owners of all the memories that plans with these settings may have."""
    return [*(owner(key, scenario.value(key)) for key in _PLANNING_KEYS), _serving_owner(scenario)]


def _serving_owner(scenario: Scenario) -> str:
    """A placement policy that chooses the servers too has a second memory for that."""
    if traits(scenario, "placement.policy").serving:
        return owner("placement.serving", scenario.placement.policy)
    return owner("serving.policy", scenario.serving.policy)


def _note_subclass(situation: Situation, key: str, answer: object, kind: type) -> None:
    if type(answer) is not kind:
        situation.recollection.notes[key] = (
            f"{key} {situation.scenario.value(key)!r} returns a subclass of {kind.__name__}, and "
            "what that adds may be dropped. Keep state in situation.memory."
        )


def _all_read_only(scenario: Scenario) -> bool:
    """Any policy may hand the situation on to another, so one that writes calls for copies."""
    return all(traits(scenario, key).read_only for key in _PLANNING_KEYS)


def _handed(situation: Situation, owner: str, read_only: bool) -> Situation:
    return (situation if read_only else _defensive_copy(situation)).with_memory_of(owner)


def _defensive_copy(situation: Situation) -> Situation:
    """A policy that writes into its inputs must not change what is checked and booked."""
    outlook = situation.foreseen
    if outlook:
        application = _copied(outlook.outside) if outlook.outside else None
        outlook = _copied(outlook, outside=application, soon=deepcopy(outlook.soon))
    return _copied(situation, foreseen=outlook, serving=_copied(situation.serving))


def _copied(record: Record, **others: Any) -> Record:
    """A copy of a record with its own arrays, and with `others` in place of those fields."""
    values = {name: getattr(record, name) for name in record.__dataclass_fields__} | others
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            values[name] = value.copy()
    return type(record)(**values)
