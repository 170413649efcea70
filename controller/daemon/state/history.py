"""The last week of replayed hours, for the page's charts."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from controller.accounts.ledger import Entry
from controller.loop.epoch import Decision
from controller.planning.route import round_trips_ms
from weather.year import moment_of

HISTORY_HOURS = 168


class HourRecord(BaseModel):
    """One replayed hour. Its `hit_rate` is known once the next hour has begun.

    `sought` marks an hour that does not follow the one before it, because of a seek. With pools,
    the watts are an estimate until the hour is `booked`.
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


@dataclass
class History:
    """The hours' records, which are replaced and never changed, so that a snapshot can hold them.

    `last_hit_rate` is that of the last hour, until the next one begins and its record takes it.
    """

    hours: list[HourRecord] = field(default_factory=list)
    last_hit_rate: float | None = None

    def begin(
        self, epoch: int, decision: Decision, entry: Entry, best_blind: Entry, final: bool
    ) -> None:
        """Add an hour with the entries that are expected of it, which may be `final` already."""
        situation, plan = decision.situation, decision.plan
        if self.last_hit_rate is not None:
            self._amend(hit_rate=self.last_hit_rate)
        self.last_hit_rate = None
        record = HourRecord(
            epoch=epoch,
            hour=plan.hour,
            time=moment_of(situation.scenario.hour_of_year(plan.hour)),
            routers_awake=int(plan.awake.sum()),
            stretch=plan.routes.stretch(situation.network),
            hit_rate=None,
            sought=bool(self.hours) and plan.hour != self.hours[-1].hour + 1,
            booked=final,
            round_trip_ms=round_trips_ms(situation, plan)[0],
            **_energy_of(entry, best_blind),
        )
        self.hours = [*self.hours, record][-HISTORY_HOURS:]

    def finish(self, entry: Entry, best_blind: Entry, hit_rate: float | None) -> None:
        """Put the entries that were booked in place of any that were only expected."""
        if not self.hours[-1].booked:
            self._amend(booked=True, **_energy_of(entry, best_blind))
        self.last_hit_rate = hit_rate

    def _amend(self, **fields: object) -> None:
        self.hours[-1] = self.hours[-1].model_copy(update=fields)


def _energy_of(entry: Entry, best_blind: Entry) -> dict[str, Any]:
    return {
        "green_w": float(entry.green_w.sum()),
        "brown_w": float(entry.brown_w.sum()),
        "baseline_brown_w": float(entry.baseline.brown_w.sum()),
        "blind_brown_w": float(best_blind.brown_w.sum()),
        "machines": int(entry.machines.sum()),
        "stored_j": float(entry.balance.stored_j.sum()),
    }
