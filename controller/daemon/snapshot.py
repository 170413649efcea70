"""The controller at one moment. The API, the page and the metrics are made from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from agents.protocol import Report
from common.arrays import Ints
from common.errors import PolicyError
from common.minutes import MINUTES_PER_HOUR, Span
from controller.accounts.figures import Figures
from controller.accounts.ledger import Entry
from controller.accounts.metered_energy import MeteredEnergy
from controller.backends.status import Problem, Status
from controller.daemon.state.books import Books
from controller.daemon.state.history import HourRecord
from controller.loop.epoch import Decision
from controller.loop.health import Health
from controller.planning.route import round_trips_ms
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime
from controller.world.climate import Climate
from controller.world.pools import Load
from controller.world.world import World


@dataclass(frozen=True, eq=False)
class ActivePlan(Decision):
    """The plan in effect, with its epoch's `entry` and with what it `changes`, in words.

    Its situation names the policies that really ran, with a fallback for each of the `failures`.
    """

    entry: Entry
    failures: Sequence[PolicyError]
    changes: Sequence[str]

    @property
    def health(self) -> Health:
        return self.readings.health

    @cached_property
    def round_trips_ms(self) -> tuple[float, float]:
        """The mean round trip and the longest."""
        return round_trips_ms(self.situation, self.plan)

    @cached_property
    def members_on(self) -> Ints:
        return self.plan.routes.members(self.situation.network)


@dataclass(frozen=True)
class ReplayStatus:
    """The replay stands at a `span` of an `hour`. `pace_s` is how long an hour really takes.

    A run on live meters keeps `real_time`, and tells of any `interruption` in it.
    """

    hour: int | None
    span: Span
    paused: bool
    epoch_seconds: float
    pace_s: float | None
    behind: bool
    minutes_done: int
    last_hour_done: bool
    real_time: RealTime | None
    interruption: str | None

    @property
    def hours_done(self) -> int:
        return self.minutes_done // MINUTES_PER_HOUR


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that can be shown of a run. `current` is None until the first plan is in effect.

    `settings` are those that the next epoch will use, and `climate` is the present epoch's.
    `figures` come from `Score.figures`, with the requests that are not measured yet. `last_load`
    is the last booked epoch's, and `status` is the backend's.
    `overdue` says what is keeping the planner, and `unsaved` why the state cannot be stored.
    """

    world: World
    settings: Scenario
    climate: Climate
    replay: ReplayStatus
    current: ActivePlan | None
    books: Books
    figures: Figures
    last_load: Load | None
    history: Sequence[HourRecord]
    recent_steps: Sequence[HourRecord]
    repairs: int
    status: Status
    overdue: str | None
    blind_failures: Sequence[PolicyError]
    event_notes: Sequence[str]
    unsaved: str | None
    meter_problems: Sequence[Problem]
    metered: MeteredEnergy | None

    @property
    def in_effect(self) -> Scenario:
        """The settings of the present epoch, by which the rival is chosen."""
        return self.current.situation.scenario if self.current else self.settings

    def report_of(self, router: int) -> Report | None:
        """The report that the plan in effect rests on, unless that agent has since gone."""
        if self.current is None or router not in self.status.agents["router"]:
            return None
        return self.current.readings.reports.get(router)
