"""A simulation that its caller steps, from one plan to the next, and may give the shares of.

It runs the one loop as a coroutine. The planner that it hands to that loop suspends it once a
plan's links are chosen, and `step` resumes it with the finished plan.
"""

import types
from collections.abc import Generator
from typing import cast

from numpy.typing import ArrayLike

from common.arrays import Floats
from common.errors import InputError, PolicyError, SunwardError, count
from common.plugins.loading import pinned
from controller.accounts.figures import IntervalFigures
from controller.accounts.score import ScoredEpoch
from controller.planning import steady
from controller.planning.plan import Plan, Serving
from controller.planning.planner import OpenPlan
from controller.planning.policies import traits
from controller.planning.serving import SERVING, ServingPolicy
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.result import Result
from emulation.simulator.epochs import Simulator, as_reckoned, periods_in, plan_at_once
from emulation.simulator.run import Recording, hours_of

# This is a serving policy's answer, its shares alone, or the policy itself or its name.
Answer = Serving | ArrayLike | ServingPolicy
_REDIRECTS = "cannot be given while placement.policy chooses the servers. Set that to none."


class Stepper:
    """A simulation that waits before each plan's shares are chosen.

    The scenario's own policies plan the warm-up, and all else in every step.
    """

    def __init__(self, world: World, recording: Recording) -> None:
        self._world = world
        self._recording = recording
        self._context = pinned()
        self._open: OpenPlan | None = None
        self._arguments: tuple[Situation, Reach] | None = None
        self._unreported: list[ScoredEpoch] = []
        self._steps_asked_again = 0
        self._failed = False
        self._loop = self._run()
        self._resume(None)

    @property
    def done(self) -> bool:
        """Whether the run has had its last step."""
        return self._open is None and not self._failed

    @property
    def situation(self) -> Situation:
        """What a serving policy would be shown for the next step."""
        return self._serving_arguments()[0]

    @property
    def reach(self) -> Reach:
        """What a serving policy would choose from for the next step."""
        return self._serving_arguments()[1]

    def step(self, serving: Answer | None = None) -> IntervalFigures:
        """Run up to the next plan, and return the figures of that time.

        `serving` is a serving policy's answer, its shares alone, or a policy to call, or its
        name. With none, the scenario's policy is called. A step that is refused can be tried again.
        """
        self._resume(self._context.run(self._finished_plan, serving))
        first, *later = self._unreported
        self._unreported = []
        return first.interval_figures(later)

    def result(self) -> Result:
        """The result of the steps so far. After the last, it is what `simulate` gives."""
        if not self._recording.state.epochs_booked:
            raise SunwardError("No step has run, so there is no result. Call step() first.")
        result = self._context.run(self._recording.result)
        if not self.done:
            hours = self._world.scenario.weather.hours
            result.notes.append(f"The stepper had run {result.hours:g} of {count(hours, 'hour')}.")
        if self._steps_asked_again:
            result.notes.append(
                f"In {count(self._steps_asked_again, 'step')} the given shares overloaded a link, "
                "and were used again with other links on. A policy would have been asked anew, so "
                "give step() the policy itself to match a simulation."
            )
        return result

    def __repr__(self) -> str:
        hours = self._world.scenario.weather.hours
        done = self._recording.state.account.totals.hours
        return f"<Stepper: {done:g} of {count(hours, 'hour')} run>"

    async def _run(self) -> None:
        simulator = Simulator(self._world, self._recording.state, self._plan)
        for period in periods_in(self._world, hours_of(self._world)):
            epoch = await simulator.play(period)
            if epoch.scored:
                self._recording.add(epoch.scored)
                self._unreported.append(epoch.scored)

    async def _plan(self, situation: Situation) -> tuple[Situation, Plan]:
        calendar, hour = situation.scenario.calendar, situation.hour
        if hour <= 0 and calendar.is_before_start(hour, situation.span.start):
            return await plan_at_once(situation)
        reckoned = as_reckoned(situation)
        return situation, steady.held_plan(reckoned) or await _suspended(OpenPlan(reckoned))

    def _resume(self, plan: Plan | None) -> None:
        """Run the loop with the plan that it waits for, until it waits for another or ends."""
        self._open = self._arguments = None
        self._failed = True
        try:
            self._open = self._context.run(self._loop.send, plan)
        except StopIteration:
            self._open = None
        self._failed = False

    def _open_plan(self) -> OpenPlan:
        if self._open is None:
            why = "was stopped by an error or an interrupt" if self._failed else "is done"
            raise SunwardError(f"The stepper {why}. Take its result(), or make a new one.")
        return self._open

    def _serving_arguments(self) -> tuple[Situation, Reach]:
        if self._arguments is None:
            self._arguments = self._context.run(self._open_plan().serving_arguments)
        return self._arguments

    def _finished_plan(self, serving: Answer | None) -> Plan:
        open_plan = self._open_plan()
        if serving is None:
            return open_plan.finish()
        if traits(open_plan.scenario, "placement.policy").serving:
            raise InputError("serving", _REDIRECTS)
        name, serve = None, None
        if isinstance(serving, str) or callable(serving):
            name, serve = _with_its_keys(open_plan.scenario, serving)
        given = _GivenAnswer(serving, self._arguments)
        try:
            plan = open_plan.finish(serve or given)
        except PolicyError as error:
            if error.key != "serving.policy":
                raise
            # The error names the scenario's policy, which has not run.
            if name is None:
                raise InputError("serving", error.problem) from None
            raise PolicyError(error.key, name, error.hour, error.problem) from error.__cause__
        if plan.placement.redirect is not None:
            raise InputError("serving", _REDIRECTS)
        if given.calls > 1:
            self._steps_asked_again += 1
        return plan


def _with_its_keys(scenario: Scenario, policy: str | ServingPolicy) -> tuple[str, ServingPolicy]:
    """A policy's name, and the policy with what the scenario's [plugins] table has for it."""
    name = policy if isinstance(policy, str) else SERVING.name_of(policy)
    if name is None:
        return getattr(policy, "__name__", type(policy).__name__), cast(ServingPolicy, policy)
    try:
        return name, SERVING.bound(name, scenario.plugins.get(name, {}))
    except ValueError as error:
        raise InputError("serving", str(error)) from None


@declare(read_only=True)
class _GivenAnswer:
    """The caller's answer as a policy, which leaves the memory as the caller has left it."""

    def __init__(self, answer: object, arguments: tuple[Situation, Reach] | None) -> None:
        self._answer = answer if isinstance(answer, Serving) else Serving(cast(Floats, answer))
        self._memory = arguments[0].memory if arguments else None
        self.calls = 0

    def __call__(self, situation: Situation, reach: Reach) -> Serving:
        self.calls += 1
        if self._memory is not None:
            situation.memory.clear()
            situation.memory.update(self._memory)
        return self._answer


@types.coroutine
def _suspended(open_plan: OpenPlan) -> Generator[OpenPlan, Plan, Plan]:
    """Hand an open plan to whoever drives the coroutine, and wait for the finished one."""
    return (yield open_plan)
