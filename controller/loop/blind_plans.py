"""The weather-blind plans that a live run is held against. They are booked, and never applied."""

from collections.abc import Mapping
from dataclasses import replace

from common.arrays import Floats
from controller.accounts.ledger import Entry, Ledger
from controller.accounts.real_load import application_as_planned, as_planned, load_to_book
from controller.loop.interfaces import Planner, Usage
from controller.loop.situation import situation_under
from controller.loop.state import LoopState, OpenEpoch
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.world.pools import Load
from controller.world.world import World


class BlindPlans:
    """Plans and books the blind scenarios that it has `planners` for, each in its own ledger.

    A blind plan that has no account in `state` yet starts from that of the best blind plan, so
    that the saving so far stays as it was. With none, it starts from the real plan's.

    Where meters correct the real plan's draw or charge, the blind plans get the same correction.
    Otherwise the model's error would count as a saving.
    """

    def __init__(self, world: World, state: LoopState, planners: Mapping[str, Planner]) -> None:
        self._world = world
        self._planners = planners
        self._state = state
        best = min(
            state.blind_accounts.values(),
            key=lambda account: account.totals.brown_j.sum(),
            default=state.account,
        )
        state.blind_accounts = {
            name: state.blind_accounts.get(name) or replace(best) for name in planners
        }
        self._ledgers = {
            name: Ledger.of(world, account) for name, account in state.blind_accounts.items()
        }

    async def plan(self, situation: Situation) -> None:
        """Make each blind plan for this epoch, unless there is nothing to be blind to."""
        objective = situation.scenario.planning.objective
        if not (self._planners and self._world.has_something_to_follow(objective)):
            self._state.blind_plans = {}
            return
        scenarios = blind_scenarios(situation.scenario, situation.network)
        plans = {}
        for name, planner in self._planners.items():
            before = self._ledgers[name].account.closing
            blind = situation_under(self._world, scenarios[name], before, situation)
            _, plans[name] = await planner(
                replace(blind, previous=self._state.blind_plans.get(name))
            )
        self._state.blind_plans = plans

    def estimate(self, epoch: OpenEpoch) -> dict[str, Entry]:
        """Each blind plan's entry for an open epoch, under the load that it expects."""
        scenarios = blind_scenarios(epoch.scenario, self._world.network)
        return {
            name: ledger.estimate(scenarios[name], self._plan_of(name, epoch), epoch.supply_w)
            for name, ledger in self._ledgers.items()
        }

    def correct_charge(self, error_j: Floats) -> None:
        for ledger in self._ledgers.values():
            ledger.correct_charge(error_j)

    def book(self, epoch: OpenEpoch, usage: Usage, error_w: Floats | None) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        if not self._ledgers:
            return entries
        scenarios = blind_scenarios(epoch.scenario, self._world.network)
        for name, ledger in self._ledgers.items():
            plan = self._plan_of(name, epoch)
            # Only pools draw by their load, and sharing it out takes a pass over the catalogue.
            load = self._load_under(epoch, plan, usage) if self._world.machines.exist else None
            entries[name] = ledger.book(scenarios[name], plan, epoch.supply_w, load, error_w)
        return entries

    def _load_under(self, epoch: OpenEpoch, plan: Plan, usage: Usage) -> Load:
        """Share the real requests out as a blind plan would have, since none of them follows it."""
        missed = usage.items.by_server.sum()
        load = replace(usage.items, by_server=as_planned(self._world, plan, missed))
        if usage.application:
            load += application_as_planned(plan, usage.application)
        return load_to_book(self._world, epoch.scenario, plan, load, usage.application)

    def _plan_of(self, name: str, epoch: OpenEpoch) -> Plan:
        """The blind plan of that name, or the real plan if none was made."""
        return self._state.blind_plans.get(name, epoch.plan)
