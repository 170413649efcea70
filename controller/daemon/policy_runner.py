"""Getting a plan whatever the policies do: one that fails or hangs is given a fallback."""

import asyncio
import contextlib
import contextvars
import ctypes
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from common.errors import PolicyError
from common.wall_clock import WallClock
from controller.planning.calls import PolicyCalls
from controller.planning.plan import Plan
from controller.planning.planner import make_plan
from controller.planning.policies import FALLBACKS, traits
from controller.planning.policy_errors import RUNNING
from controller.planning.situation import Situation
from controller.scenario.model import Scenario

log = logging.getLogger(__name__)
PATIENCE_S = 3
_LOOK_EVERY_S = 0.1


class HungError(PolicyError):
    """A policy ran past its time limit. It is not retried, since each try would stop the replay."""


class PolicyRunner:
    """Plans in a thread, and replaces a policy that fails.

    `someone_waits` says whether a repair or new settings are waiting for the planner. `failures`
    has the errors of the policies that the last plan had to do without.
    """

    def __init__(self, wall: WallClock, someone_waits: Callable[[], bool]) -> None:
        self._wall = wall
        self._someone_waits = someone_waits
        self._wanted: Scenario | None = None
        self._last_good: Scenario | None = None
        self._failed: dict[tuple[str, str], PolicyError] = {}
        self._planning: _PlanningThread | None = None
        self._patience_s: float = PATIENCE_S
        self._noted: set[str] = set()
        self.failures: list[PolicyError] = []

    def try_again(self, wanted: Scenario) -> None:
        """Give each policy that failed another try. One that hung needs new settings for that."""
        self._failed = {
            policy: error
            for policy, error in self._failed.items()
            if isinstance(error, HungError) and wanted is self._wanted
        }
        self._wanted = wanted

    def workable(self, wanted: Scenario) -> Scenario:
        """Replace each policy that failed by the last one that worked, or else by the plainest."""
        fallbacks = {}
        for error in self._failures_in(wanted):
            names = [(self._last_good or wanted).value(error.key), FALLBACKS[error.key]]
            untried = [name for name in names if (error.key, name) not in self._failed]
            if not untried:
                raise self._failed[error.key, names[-1]]
            fallbacks[error.key] = untried[0]
        return wanted.replaced(fallbacks)

    @property
    def overdue(self) -> str | None:
        """Say what is keeping the planner, once that has taken unusually long."""
        thread = self._planning
        if thread is None or thread.seconds < self._patience_s:
            return None
        key = thread.running_policy
        who = f"{key} {thread.situation.scenario.value(key)!r}" if key else "The planner"
        return f"{who} has been planning hour {thread.situation.hour} for {thread.seconds:.0f} s."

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
            self.failures = self._failures_in(wanted.scenario)
            for note in set(plan.notes) - self._noted:
                log.warning("%s", note)
            self._noted.update(plan.notes)
            return situation, _keeping_memories(wanted, plan) if self.failures else plan

    def _failures_in(self, wanted: Scenario) -> list[PolicyError]:
        return [error for error in self._failed.values() if wanted.value(error.key) == error.name]

    async def _attempt(self, situation: Situation) -> Plan:
        self._planning = thread = _PlanningThread(situation, self._wall)
        try:
            while not (await asyncio.wait([thread.outcome], timeout=_LOOK_EVERY_S))[0]:
                if error := self._reason_to_give_up(thread):
                    thread.abandon()
                    raise error
        finally:
            self._planning = None
        plan = thread.outcome.result()
        self._patience_s = PATIENCE_S + 2 * thread.seconds
        return plan

    def _reason_to_give_up(self, thread: "_PlanningThread") -> PolicyError | None:
        key = thread.running_policy
        scenario, hour = thread.situation.scenario, thread.situation.hour
        # A policy that always ends may still be slow at its first use, while it is compiled.
        if key is None or traits(scenario, key).always_ends:
            return None
        name = scenario.value(key)
        silent = f"it gave no answer in {thread.seconds:.0f} s"
        if thread.seconds > scenario.planning.time_limit_seconds:
            fix = "Set it again to retry, with a higher planning.time_limit_seconds if it is slow."
            return HungError(key, name, hour, f"{silent}. {fix}")
        if thread.seconds > self._patience_s and self._someone_waits():
            return PolicyError(
                key, name, hour, f"{silent}, and a repair or a new setting was waiting."
            )
        return None


def _keeping_memories(wanted: Situation, plan: Plan) -> Plan:
    """The fallbacks' plan, with the memories of the policies that failed, for their next try."""
    waiting = wanted.for_planning().recollection.left(PolicyCalls(wanted.scenario).owners)
    return replace(plan, memories={**waiting, **plan.memories})


class _Abandoned(BaseException):
    """Ends a planning thread. It is no Exception, so that a plug-in's handlers let it through."""


class _PlanningThread:
    """One try at a plan, which can be watched and given up on."""

    def __init__(self, situation: Situation, wall: WallClock) -> None:
        self.situation = situation
        self._wall = wall
        self._began_at = wall.now()
        self._context = contextvars.Context()
        outcome: Future[Plan] = Future()
        outcome.set_running_or_notify_cancel()
        self.outcome = asyncio.wrap_future(outcome)
        # It is a daemon thread, so that a policy that never ends does not hold up an exit.
        self._thread = threading.Thread(target=self._run, args=(outcome,), daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return self._wall.now() - self._began_at

    @property
    def running_policy(self) -> str | None:
        """The scenario key of the policy that is running now, or None between two policies."""
        return self._context.get(RUNNING)

    def abandon(self) -> None:
        """End the thread at its next line of Python. While it is blocked, it costs nothing."""
        self.outcome.cancel()
        if self._thread.is_alive():
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Abandoned))

    def _run(self, outcome: Future[Plan]) -> None:
        with contextlib.suppress(_Abandoned):
            try:
                outcome.set_result(self._context.run(make_plan, self.situation))
            except Exception as error:
                outcome.set_exception(error)
