"""What the loop is handed, and what passes between it and those parts."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from agents.protocol import Report
from common.arrays import Floats
from controller.accounts.delivered import Delivered
from controller.accounts.latency import Latencies
from controller.loop.health import Health
from controller.planning.plan import Plan
from controller.planning.situation import Metered, Situation
from controller.scenario.model import Scenario
from controller.world.demand.application import ApplicationTraffic
from controller.world.period import Period
from controller.world.pools import Load


@dataclass(frozen=True, eq=False)
class Readings:
    """What a source knows as an epoch is planned.

    `supply_w` is by row of the period's horizon and by router: the present or its nowcast, and then
    the forecast. `health` says what works. Only a live source has the rest: the agents' own
    `reports` by router, the `application` traffic that an hour should bring, the traffic that the
    ports have `metered`, and whether that traffic is `surging` over a link's limit.

    Real meters may also give each battery's charge as `stored_j`, and in hindsight the sites'
    `draw_w` by step and router. Both are NaN where there is no reading.
    """

    supply_w: Floats
    health: Health
    reports: Mapping[int, Report] = field(default_factory=dict)
    application: ApplicationTraffic | None = None
    metered: Metered | None = None
    surging: bool = False
    stored_j: Floats | None = None
    draw_w: Floats | None = None


@dataclass(frozen=True, eq=False)
class Usage:
    """What a backend measured over an epoch. Its loads are counts, and not rates.

    `items` is the load of the scenario's own demand, scaled up if only a sample was played, and
    `delivered` counts the `application` traffic too. `link_peaks` has each link's highest
    utilisation by its port counters. `as_used`, if given, is booked in place of the plan, as for
    `reckoning.afterwards`, or where real servers did not do as they were told.
    """

    items: Load
    delivered: Delivered
    application: ApplicationTraffic | None = None
    link_peaks: Floats | None = None
    latencies: Latencies | None = None
    as_used: Plan | None = None

    @property
    def load(self) -> Load:
        """All that the servers had to serve."""
        return self.items + self.application.load if self.application else self.items


class Source(Protocol):
    async def read(self, period: Period) -> Readings:
        """Say what the supply is over the period's horizon, and what works.

        A period that was not planned on its true supply is read again as it ends, `in_hindsight`.
        A live source must pass on its backend's health, since the daemon calls for a repair for
        as long as the two differ.
        """


class Backend(Protocol):
    async def apply(self, situation: Situation, plan: Plan) -> bool:
        """Put a plan into effect, and return False if something that it relies on has failed."""

    async def measure(self, scenario: Scenario, plan: Plan, green_ratio: Floats) -> Usage:
        """Tell what happened in the epoch that began with this plan and these settings.

        `green_ratio` is the true one, by which packets count as green or brown.
        """


# A planner returns the plan, with the situation that names the policies that really made it.
Planner = Callable[[Situation], Awaitable[tuple[Situation, Plan]]]
