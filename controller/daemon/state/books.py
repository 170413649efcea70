"""The accounts of the real plan and of the blind plans, as a running controller shows them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from common.arrays import Floats
from controller.accounts.account import Account
from controller.accounts.ledger import Entry
from controller.accounts.rival import Standing, choose_rival
from controller.accounts.totals import Totals, savings
from controller.loop.state import LoopState
from controller.scenario.model import Scenario
from controller.world.world import World


def depends_on_requests(world: World) -> bool:
    """Whether an epoch's figures are unknown until its requests are counted.

    Pools draw by their load, and a sample of the demand has to be scaled up.
    """
    return world.machines.exist or world.demand.sampled


def known_in_advance(world: World, scenario: Scenario) -> bool:
    """Whether an epoch can be booked as soon as it is planned.

    A nowcast or a plan for several steps leaves the supply open until the epoch ends, and a budget
    counts the requests.
    """
    budgeted = scenario.serving.mean_round_trip_ms != "none"
    return scenario.plans_on_true_supply and not (depends_on_requests(world) or budgeted)


@dataclass(frozen=True, eq=False)
class Books:
    """Copies of the loop's accounts, which do not change as the loop goes on."""

    real: Account
    blind: dict[str, Account]

    @classmethod
    def of(cls, state: LoopState) -> "Books":
        blind = {name: replace(account) for name, account in state.blind_accounts.items()}
        return cls(replace(state.account), blind)

    @classmethod
    def after(cls, state: LoopState, entry: Entry, blind_entries: Mapping[str, Entry]) -> "Books":
        """The books as they will be once these entries are booked."""
        books = cls.of(state)
        books.real.add(entry.totals, entry.end)
        for name, account in books.blind.items():
            account.add(blind_entries[name].totals, blind_entries[name].end)
        return books

    def impose_on(self, state: LoopState) -> None:
        """Set the loop's accounts to these."""
        state.account.set_to(self.real)
        for name in self.blind.keys() & state.blind_accounts.keys():
            state.blind_accounts[name].set_to(self.blind[name])

    @property
    def energy(self) -> Totals:
        return self.real.totals

    @property
    def stored_j(self) -> Floats:
        """The charge of each router's battery."""
        return self.real.closing.stored_j

    @property
    def blind_brown_j(self) -> dict[str, float]:
        return {name: float(account.totals.brown_j.sum()) for name, account in self.blind.items()}

    def rival(self, scenario: Scenario) -> str:
        """The blind plan that the run is held against so far, under these settings."""
        objective = scenario.planning.objective
        blind = {name: Standing.so_far(account, objective) for name, account in self.blind.items()}
        return choose_rival(scenario, Standing.so_far(self.real, objective), blind)

    def saved(self, scenario: Scenario) -> float:
        """The share that the run has saved against its rival, by the objective."""
        accounts = self.real, self.blind[self.rival(scenario)]
        ours, theirs = (Standing.so_far(each, scenario.planning.objective) for each in accounts)
        return savings(ours.amount, theirs.amount)
