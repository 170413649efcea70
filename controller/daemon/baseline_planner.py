"""What the weather-blind rivals would plan. Their plans are only booked."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from common.errors import PolicyError
from controller.accounts.ledger import Ledger
from controller.daemon.policy_runner import PolicyRunner
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.plan import Plan, Situation
from controller.scenario.model import Scenario


class BaselinePlanner:
    def __init__(self, pressed: Callable[[], bool]) -> None:
        self._runners: dict[str, PolicyRunner] = defaultdict(partial(PolicyRunner, pressed))
        self._previous: dict[str, Plan] = {}
        self.failures: list[PolicyError] = []

    async def plans(
        self, situation: Situation, wanted: Scenario, ledgers: Mapping[str, Ledger]
    ) -> dict[str, Plan]:
        """`situation` has the policies in effect, and `wanted` those that were asked for."""
        plans: dict[str, Plan] = {}
        failures: dict[str, PolicyError] = {}
        for name, scenario in blind_scenarios(situation.scenario, situation.network).items():
            runner, carry = self._runners[name], ledgers[name].closing
            runner.begin_hour(wanted)
            outlook = replace(situation.outlook, powered=carry.powered, starts=carry.starts)
            blind = replace(
                situation, scenario=scenario, previous=self._previous.get(name), foreseen=outlook
            )
            _, plans[name] = await runner.plan(blind)
            failures |= {error.key: error for error in runner.failures(scenario)}
        self._previous, self.failures = plans, list(failures.values())
        return plans
