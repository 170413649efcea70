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
        self._serving_owner = owner("serving.policy", scenario.serving.policy)
        if self._placement_serves:  # Such a policy has a second memory for its second job.
            self._serving_owner = owner("placement.serving", scenario.placement.policy)

    @property
    def owners(self) -> list[str]:
        """The owners of all the memories that the plan may have."""
        chosen = (owner(key, self._scenario.value(key)) for key in _PLANNING_KEYS)
        return [*chosen, self._serving_owner]

    def sleep(self, situation: Situation) -> Routes:
        key, name = "sleep.policy", self._scenario.sleep.policy
        remembering = owner(key, name)
        with running_policy(self._scenario, key, situation.hour):
            given = self._handed(situation, remembering)
            answer = given.policy(SLEEP, name)(given)
            routes = checked_routes(situation, answer)
            situation.recollection.keep(remembering, given.memory)
        _note_subclass(situation, key, answer, Routes)
        return routes

    def serving(self, situation: Situation, reach: Reach, serve: ServingPolicy | None) -> Serving:
        """Call `serve`, or else the policy that the scenario shares its requests out by."""
        key = "placement.policy" if self._placement_serves else "serving.policy"
        read_only = (traits_of(serve) if serve else self._traits[key]).read_only
        with running_policy(self._scenario, key, situation.hour):
            given, given_reach = self.serving_arguments(situation, reach, read_only)
            serve = serve or self._placement_serves
            serve = serve or given.policy(SERVING, self._scenario.serving.policy)
            answer = serve(given, given_reach)
            serving = checked_serving(situation, reach, answer)
            situation.recollection.keep(self._serving_owner, given.memory)
        _note_subclass(situation, key, answer, Serving)
        return serving

    def serving_arguments(
        self, situation: Situation, reach: Reach, read_only: bool
    ) -> tuple[Situation, Reach]:
        """What a serving policy is handed.

        One that is `read_only` shares the planner's reach, so that faster paths are found once.
        """
        if read_only:
            return self._handed(situation, self._serving_owner), reach
        given = _defensive_copy(situation).with_memory_of(self._serving_owner)
        return given, Reach(given, _copied(reach.routes))

    def placement(self, situation: Situation, routes: Routes) -> Placement:
        key, name = "placement.policy", self._scenario.placement.policy
        remembering = owner(key, name)
        with running_policy(self._scenario, key, situation.hour):
            given = self._handed(situation, remembering)
            given_routes = routes if self._all_read_only else _copied(routes)
            answer = given.policy(PLACEMENT, name)(given, given_routes)
            placement = checked_placement(situation, routes, answer)
            situation.recollection.keep(remembering, given.memory)
        _note_subclass(situation, key, answer, Placement)
        return placement

    def _handed(self, situation: Situation, remembering: str) -> Situation:
        safe = situation if self._all_read_only else _defensive_copy(situation)
        return safe.with_memory_of(remembering)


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
