"""What a policy declares about itself, so that no code needs to know its name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from common.arrays import Ints
from controller.scenario.model import Scenario
from controller.world.network import Network

Policy = TypeVar("Policy", bound=Callable[..., Any])
# A function of this type gives the cost of each arc of a network, as a whole number above 0.
LinkCosts = Callable[[Network], Ints]


@dataclass(frozen=True)
class Traits:
    """What is true of a policy. docs/adding-a-policy.md says what each trait brings.

    The defaults are safe for any policy.
    """

    link_costs: LinkCosts | None = None
    fixed_paths: bool = False
    uses_alpha: bool = True
    memoryless: bool = False
    keeps_limits: bool = False
    follows_objective: bool = False
    passive: bool = False
    serving: Callable[..., Any] | None = None
    notes: Callable[[Scenario, Network], Iterable[str]] = lambda scenario, network: ()
    read_only: bool = False
    always_ends: bool = False
    baseline: bool = False


_UNDECLARED = Traits()


def declare(**traits: Any) -> Callable[[Policy], Policy]:
    """A decorator for a policy, which takes the fields of `Traits`."""

    def decorate(policy: Policy) -> Policy:
        cast(Any, policy).traits = Traits(**traits)
        return policy

    return decorate


def traits_of(policy: object) -> Traits:
    """What a policy has declared, or the defaults if it has declared nothing."""
    found = getattr(policy, "traits", None)
    return found if isinstance(found, Traits) else _UNDECLARED
