"""The last week of replayed hours, and the last of their steps, for the page's charts."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from pydantic import BaseModel

from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from controller.accounts.ledger import Entry
from controller.accounts.score import ScoredEpoch, Service
from controller.daemon.state.clock import Moment
from controller.loop.epoch import Decision
from controller.planning.route import round_trips_ms
from controller.scenario.model import Scenario

HISTORY_HOURS = 168
# This is half a day in steps of five minutes. It must hold all the steps of one hour.
HISTORY_STEPS = 144
_MEANS = ("green_w", "brown_w", "baseline_brown_w", "blind_brown_w", "stretch", "round_trip_ms")
_COUNTS = ("routers_awake", "machines")


class HourRecord(BaseModel):
    """One replayed hour or one step, which lasts some `minutes` from a `minute` of its `hour` on.

    An hour has the means of its steps so far, and its `hit_rate` once the next hour has begun.
    `epoch` is the number of its first epoch. `sought` marks a record that does not follow the one
    before it, because of a seek. With pools, the watts are an estimate until it is `booked`.
    """

    epoch: int
    hour: int
    time: str
    green_w: float
    brown_w: float
    baseline_brown_w: float
    routers_awake: int
    stretch: float
    hit_rate: float | None
    sought: bool = False
    booked: bool = True
    blind_brown_w: float | None = None
    machines: int = 0
    round_trip_ms: float | None = None
    stored_j: float | None = None
    minute: int = 0
    minutes: int = MINUTES_PER_HOUR


@dataclass
class History:
    """The records, which are replaced and never changed, so that a snapshot can hold them.

    The last of the `hours` is made from the last `steps`, and `span` is that of the last epoch.
    `last_hit_rate` is that of the last hour, until the next one begins and its record takes it.
    """

    hours: list[HourRecord] = field(default_factory=list)
    last_hit_rate: float | None = None
    steps: list[HourRecord] = field(default_factory=list)
    span: Span = WHOLE_HOUR

    def __post_init__(self) -> None:
        # A history from before steps were kept had steps of an hour.
        self.steps = self.steps or self.hours[-1:]

    def begin(
        self, epoch: int, decision: Decision, entry: Entry, best_blind: Entry, final: bool
    ) -> None:
        """Add an epoch with the entries that are expected of it, which may be `final` already."""
        situation, plan = decision.situation, decision.plan
        start = Moment(plan.hour, plan.span.start)
        sought = bool(self.hours) and start != Moment.after(self.hours[-1].hour, self.span)
        of_the_epoch = {
            "epoch": epoch,
            "hour": plan.hour,
            "routers_awake": int(plan.awake.sum()),
            "stretch": plan.routes.stretch(situation.network),
            "hit_rate": None,
            "sought": sought,
            "booked": final,
            "round_trip_ms": round_trips_ms(situation, plan)[0],
        }
        self.span = plan.span
        steps = self._steps_of(situation.scenario, of_the_epoch, entry, best_blind)
        # Steps of an hour would only repeat the hours, so one is enough then.
        most = HISTORY_STEPS if situation.scenario.steps_per_hour > 1 else 1
        self.steps = [*self.steps, *steps][-most:]
        if self.hours and start.minute and not sought:
            self._renew_last_hour(self.hours[-1].minutes + plan.span.minutes)
            return
        if self.last_hit_rate is not None:
            self.hours[-1] = self.hours[-1].model_copy(update={"hit_rate": self.last_hit_rate})
        self.last_hit_rate = None
        self.hours = [*self.hours, _joined(steps)][-HISTORY_HOURS:]

    def finish(self, scored: ScoredEpoch, best_blind: Entry) -> None:
        """Put the entries that were booked in place of any that were only expected."""
        steps = self._last_steps(self.span.minutes)
        earlier = self.steps[: -len(steps)]
        if not steps[0].booked:
            of_the_epoch = dict(steps[0]) | {"booked": True}
            steps = self._steps_of(scored.scenario, of_the_epoch, scored.entry, best_blind)
        measured = {"hit_rate": _hit_rate(scored.service)}
        self.steps = earlier + [step.model_copy(update=measured) for step in steps]
        self._renew_last_hour(self.hours[-1].minutes)
        self.last_hit_rate = _hit_rate(scored.hour_so_far.service)

    def _steps_of(
        self, scenario: Scenario, of_the_epoch: dict[str, Any], entry: Entry, best_blind: Entry
    ) -> list[HourRecord]:
        """The records of the last epoch's steps."""
        booked, minutes = entry.steps, scenario.weather.step_minutes
        by_place = {
            "green_w": booked.draw_w - booked.balance.brown_w,
            "brown_w": booked.balance.brown_w,
            "baseline_brown_w": booked.baseline.brown_w,
            "blind_brown_w": best_blind.steps.balance.brown_w,
            "machines": booked.pools.powered,
            "stored_j": booked.balance.stored_j,
        }
        sums = {key: values.sum(axis=1).tolist() for key, values in by_place.items()}
        records = []
        for number, minute in enumerate(range(*self.span, minutes)):
            own = {key: by_step[number] for key, by_step in sums.items()} | {
                "time": scenario.calendar.label(of_the_epoch["hour"], minute),
                "minute": minute,
                "minutes": minutes,
                "sought": of_the_epoch["sought"] and not number,
            }
            records.append(HourRecord(**of_the_epoch | own))
        return records

    def _last_steps(self, minutes: int) -> list[HourRecord]:
        """The records of the last so many minutes that were replayed."""
        first = len(self.steps)
        while minutes > 0 and first:
            first -= 1
            minutes -= self.steps[first].minutes
        return self.steps[first:]

    def _renew_last_hour(self, minutes: int) -> None:
        self.hours[-1] = _joined(self._last_steps(minutes))


def _joined(steps: list[HourRecord]) -> HourRecord:
    """One record for the steps of an hour."""
    minutes = [step.minutes for step in steps]
    whole: dict[str, Any] = {
        "minutes": sum(minutes),
        "booked": all(step.booked for step in steps),
        "stored_j": steps[-1].stored_j,
        "hit_rate": None,
    }
    if len(steps) > 1:
        for key in (*_MEANS, *_COUNTS):
            mean = fmean((getattr(step, key) for step in steps), minutes)
            whole[key] = round(mean) if key in _COUNTS else mean
    return steps[0].model_copy(update=whole)


def _hit_rate(service: Service) -> float | None:
    return service.hit_rate if service.served else None
