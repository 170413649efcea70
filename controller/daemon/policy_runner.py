"""Getting a plan whatever the policies do: one that fails or hangs is given a fallback."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from common.errors import PolicyError
from controller.daemon.job import Job
from controller.planning.plan import Plan, Situation
from controller.planning.planner import make_plan
from controller.planning.policies import FALLBACKS, POLICIES
from controller.planning.policy_errors import RUNNING
from controller.scenario.model import Scenario

log = logging.getLogger(__name__)
PATIENCE_S = 3
_LOOK_S = 0.1


class HungError(PolicyError):
    """It is not tried again by itself, since each try would stop the replay."""


class PolicyRunner:
    """`pressed` says whether a repair or new settings are waiting for the planner."""

    def __init__(self, pressed: Callable[[], bool]) -> None:
        self._pressed = pressed
        self._wanted: Scenario | None = None
        self._last_good: Scenario | None = None
        self._failed: dict[tuple[str, str], PolicyError] = {}
        self._planning: tuple[Job[Plan], Situation] | None = None
        self._patience_s: float = PATIENCE_S

    def begin_hour(self, wanted: Scenario) -> None:
        """What failed gets another try, and after any change of settings so does what hung."""
        self._failed = {
            policy: error
            for policy, error in self._failed.items()
            if isinstance(error, HungError) and wanted is self._wanted
        }
        self._wanted = wanted

    def failures(self, wanted: Scenario) -> list[PolicyError]:
        return [error for error in self._failed.values() if wanted.value(error.key) == error.name]

    def workable(self, wanted: Scenario) -> Scenario:
        """With the last policy that worked, or else the plainest, for each that failed."""
        fallbacks = {}
        for error in self.failures(wanted):
            names = [(self._last_good or wanted).value(error.key), FALLBACKS[error.key]]
            untried = [name for name in names if (error.key, name) not in self._failed]
            if not untried:
                raise self._failed[error.key, names[-1]]
            fallbacks[error.key] = untried[0]
        return wanted.replaced(fallbacks)

    @property
    def overdue(self) -> str | None:
        """What is keeping the planner, once that has taken unusually long."""
        if self._planning is None or self._planning[0].seconds < self._patience_s:
            return None
        job, situation = self._planning
        key = job.context.get(RUNNING)
        who = f"{key} {situation.scenario.value(key)!r}" if key else "The planner"
        return f"{who} has been planning hour {situation.hour} for {job.seconds:.0f} s."

    async def plan(self, wanted: Situation) -> tuple[Situation, Plan]:
        """The plan, and the situation with the policies that really made it."""
        while True:
            situation = replace(wanted, scenario=self.workable(wanted.scenario))
            try:
                plan = await self._attempt(situation)
            except PolicyError as error:
                log.warning("%s", error, exc_info=error.__cause__)
                self._failed[error.key, error.name] = error
                continue
            self._last_good = situation.scenario
            return situation, plan

    async def _attempt(self, situation: Situation) -> Plan:
        job = Job(partial(make_plan, situation))
        self._planning = job, situation
        try:
            while not (await asyncio.wait([job.outcome], timeout=_LOOK_S))[0]:
                if error := self._reason_to_give_up(job, situation):
                    job.abandon()
                    raise error
        finally:
            self._planning = None
        plan = job.outcome.result()
        self._patience_s = PATIENCE_S + 2 * job.seconds
        return plan

    def _reason_to_give_up(self, job: Job[Plan], situation: Situation) -> PolicyError | None:
        key, scenario = job.context.get(RUNNING), situation.scenario
        if key is None or (name := scenario.value(key)) in POLICIES[key].built_in:
            return None  # ours always end, though the first use compiles them
        silent = f"it gave no answer in {job.seconds:.0f} s"
        if job.seconds > scenario.planning.time_limit_seconds:
            fix = "Set it again to retry, with a higher planning.time_limit_seconds if it is slow."
            return HungError(key, name, situation.hour, f"{silent}. {fix}")
        if job.seconds > self._patience_s and self._pressed():
            problem = f"{silent}, and a repair or a new setting was waiting."
            return PolicyError(key, name, situation.hour, problem)
        return None
