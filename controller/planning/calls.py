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


class PolicyCalls:
    """Calls a scenario's policies for one plan."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._traits = {key: traits(scenario, key) for key in _PLANNING_KEYS}
        # Any policy may hand the situation on to another, so one that writes calls for copies.
        self._all_read_only = all(each.read_only for each in self._traits.values())
        self._placement_serves = self._traits["placement.policy"].serving

    @property
    def owners(self) -> list[str]:
        """The owners of all the memories that the plan may have."""
        chosen = (owner(key, self._scenario.value(key)) for key in _PLANNING_KEYS)
        return [*chosen, self._serving_owner]

    def sleep(self, situation: Situation) -> Routes:
        key = "sleep.policy"
        remembering = self._owner(key)
        with running_policy(self._scenario, key, situation.hour):
            given = _handed(situation, remembering, self._all_read_only)
            answer = given.policy(SLEEP, self._scenario.sleep.policy)(given)
            routes = checked_routes(situation, answer)
            situation.recollection.keep(remembering, given.memory)
        _note_subclass(situation, key, answer, Routes)
        return routes

    def serving(self, situation: Situation, reach: Reach, serve: ServingPolicy | None) -> Serving:
        """Call `serve`, or else the policy that the scenario shares its requests out by."""
        key = "placement.policy" if self._placement_serves else "serving.policy"
        read_only = (traits_of(serve) if serve else self._traits[key]).read_only
        serve = serve or self._placement_serves
        remembering = self._serving_owner if serve else self._owner(key)
        with running_policy(self._scenario, key, situation.hour):
            given = _handed(situation, remembering, read_only and self._all_read_only)
            # A policy that only reads shares the planner's reach, so faster paths are found once.
            given_reach = reach if read_only else Reach(given, _copied(reach.routes))
            serve = serve or given.policy(SERVING, self._scenario.serving.policy)
            answer = serve(given, given_reach)
            serving = checked_serving(situation, reach, answer)
            situation.recollection.keep(remembering, given.memory)
        _note_subclass(situation, key, answer, Serving)
        return serving

    def serving_arguments(self, situation: Situation, reach: Reach) -> tuple[Situation, Reach]:
        """What a serving policy that declares nothing is handed."""
        given = _handed(situation, self._serving_owner, read_only=False)
        return given, Reach(given, _copied(reach.routes))

    def placement(self, situation: Situation, routes: Routes) -> Placement:
        key = "placement.policy"
        remembering = self._owner(key)
        with running_policy(self._scenario, key, situation.hour):
            given = _handed(situation, remembering, self._all_read_only)
            given_routes = routes if self._all_read_only else _copied(routes)
            answer = given.policy(PLACEMENT, self._scenario.placement.policy)(given, given_routes)
            placement = checked_placement(situation, routes, answer)
            situation.recollection.keep(remembering, given.memory)
        _note_subclass(situation, key, answer, Placement)
        return placement

    def _owner(self, key: str) -> str | None:
        return None if self._traits[key].memoryless else owner(key, self._scenario.value(key))

    @property
    def _serving_owner(self) -> str:
        """A placement policy that chooses the servers too has a second memory for that."""
        if self._placement_serves:
            return owner("placement.serving", self._scenario.placement.policy)
        return owner("serving.policy", self._scenario.serving.policy)


def _handed(situation: Situation, remembering: str | None, read_only: bool) -> Situation:
    safe = situation if read_only else _defensive_copy(situation)
    return safe.with_memory_of(remembering) if remembering else safe


def _note_subclass(situation: Situation, key: str, answer: object, kind: type) -> None:
    if type(answer) is not kind:
        situation.recollection.notes[key] = (
            f"{key} {situation.scenario.value(key)!r} returns a subclass of {kind.__name__}, and "
            "what that adds may be dropped. Keep state in situation.memory."
        )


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
