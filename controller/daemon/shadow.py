"""What the same policies would plan with no knowledge of the weather. It is only booked."""

from collections.abc import Callable
from dataclasses import replace

from common.errors import PolicyError
from controller.daemon.steward import Steward
from controller.planning.blind import blinded
from controller.planning.plan import Plan, Situation
from controller.scenario.model import Scenario


class Shadow:
    def __init__(self, pressed: Callable[[], bool]) -> None:
        self._steward = Steward(pressed)
        self._previous: Plan | None = None
        self.failures: list[PolicyError] = []

    async def plan(self, situation: Situation, wanted: Scenario) -> Plan:
        """`situation` has the policies in effect, and `wanted` those that were asked for."""
        self._steward.begin_hour(wanted)
        blind = replace(blinded(situation), previous=self._previous)
        _, self._previous = await self._steward.plan(blind)
        self.failures = self._steward.failures(blind.scenario)
        return self._previous
