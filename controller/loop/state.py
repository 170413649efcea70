"""What the loop carries from one epoch to the next. The daemon stores it."""

from dataclasses import dataclass, field, replace

from common.arrays import Floats
from controller.accounts.account import Account
from controller.accounts.metered_energy import MeteredEnergy
from controller.accounts.score import Score
from controller.loop.stored_plans import for_storage
from controller.planning.memory import Memories
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import Load


@dataclass(frozen=True, eq=False)
class OpenEpoch:
    """An epoch that has begun and is not booked yet, with all that booking it takes."""

    scenario: Scenario
    plan: Plan
    supply_w: Floats


@dataclass
class LoopState:
    """The books, the plan in effect with its blind plans, and the open epoch if there is one.

    `last_items` is the last booked epoch's load of items, from which the planner expects the
    caches' hit rate. `last_load` is that with the application traffic. `metered` is there once
    some site's draw has been metered. `recalled` is what the policies remembered as the last epoch
    began, which a repair begins with too.
    """

    account: Account
    blind_accounts: dict[str, Account] = field(default_factory=dict)
    score: Score = field(default_factory=Score)
    plan: Plan | None = None
    blind_plans: dict[str, Plan] = field(default_factory=dict)
    open: OpenEpoch | None = None
    last_items: Load | None = None
    last_load: Load | None = None
    metered: MeteredEnergy | None = None
    recalled: Memories = field(default_factory=dict)

    @classmethod
    def first(cls, network: Network) -> "LoopState":
        return cls(Account.empty(network))

    def for_storage(self) -> "LoopState":
        """A copy whose plans are fit to be stored.

        The open epoch's plan is stored without its memories, which `plan` has too.
        """
        epoch = self.open
        return replace(
            self,
            plan=self.plan and for_storage(self.plan),
            blind_plans={name: for_storage(plan) for name, plan in self.blind_plans.items()},
            open=epoch and replace(epoch, plan=for_storage(replace(epoch.plan, memories={}))),
        )

    @property
    def epochs_booked(self) -> int:
        return self.account.totals.epochs

    @property
    def epochs_begun(self) -> int:
        return self.epochs_booked + (self.open is not None)
