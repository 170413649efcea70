"""A run that keeps real time: when its steps fall on the wall clock, and what it cannot have."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

from common.errors import InputError
from common.minutes import MINUTES_PER_HOUR
from common.notes import Notes
from controller.scenario.keys import BadKeyError
from controller.scenario.live_sections import Quantity
from controller.scenario.model import Scenario
from controller.scenario.sections import NO_MAP

# An epoch that is this late is still carried out, which matters only in a trial's short steps.
CATCH_UP_S = 10
_HOUR_MS = 3_600_000
# Meters tell only of the past, and nobody can pause or warm up the real world.
_ON_METERS = {
    "planning.present": "forecast",
    "supply.file": None,
    "weather.warmup_hours": 0,
    "demand.warmup_hours": 0,
    "replay.paused": False,
}
# A balancer and its pools have no path to choose, no router to put to sleep and no cache to fill.
_WITH_A_MAP = {"routing.policy": "fastest", "sleep.policy": "never"}
_STEERED = {
    "caching.strategy": "none",
    "placement.policy": "none",
    "reckoning.afterwards": False,
    "traffic.file": None,
    "demand.file": None,
    "demand.trace": None,
    "replay.hours": None,
}
_FILES: dict[Quantity, str] = {"carbon_g_per_kwh": "carbon.file", "price_per_kwh": "price.file"}


@dataclass(frozen=True)
class RealTime:
    """A run's first step `began_ms` after 1970, and has the date `start` on the scenario's clock.

    The two are the same moment, and an hour lasts an hour, unless a trial has shortened the steps.
    """

    began_ms: int
    hour_ms: int
    start: datetime

    @classmethod
    def beginning(
        cls, unix_s: float, scenario: Scenario, step_seconds: float | None = None
    ) -> "RealTime":
        """The time of a run whose first step is the one that is under way at `unix_s`."""
        real_ms = _HOUR_MS // scenario.steps_per_hour
        step_ms = round(1000 * step_seconds) if step_seconds else real_ms
        if step_ms > real_ms:
            problem = f"can only shorten a step, which lasts {real_ms // 1000} s. Give less."
            raise InputError("--step-seconds", problem)
        offset = timedelta(hours=scenario.weather.utc_offset)
        offset_ms = offset // timedelta(milliseconds=1)
        began_ms = round(1000 * unix_s)
        began_ms -= (began_ms + offset_ms) % step_ms
        start_ms = began_ms - (began_ms + offset_ms) % real_ms
        start = datetime.fromtimestamp(start_ms // 1000, timezone(offset))
        return cls(began_ms, step_ms * scenario.steps_per_hour, start)

    @property
    def is_trial(self) -> bool:
        return self.hour_ms != _HOUR_MS

    @property
    def began(self) -> str:
        """The wall time of the first step, as `sunward readings get --since` takes it."""
        time = datetime.fromtimestamp(self.began_ms / 1000, UTC)
        return time.isoformat(timespec="milliseconds" if self.began_ms % 1000 else "seconds")

    def seconds(self, minutes: float) -> float:
        """The wall time that so many of the run's minutes take."""
        return minutes * self.hour_ms / MINUTES_PER_HOUR / 1000

    def unix_ms(self, minute: int) -> int:
        """When a minute of the run begins. Minutes count from hour 0."""
        return self.began_ms + (minute - self.start.minute) * self.hour_ms // MINUTES_PER_HOUR

    def minute_at(self, unix_s: float) -> float:
        return self.start.minute + (unix_s - self.began_ms / 1000) / self.seconds(1)

    def dated(self, scenario: Scenario) -> Scenario:
        """The scenario with this run's dates and pace."""
        start, step = self.start, scenario.weather.step_minutes
        return scenario.replaced(
            {
                "weather.start": f"{start:%m-%dT%H}:{start.minute - start.minute % step:02}",
                "weather.year": start.year,
                "weather.utc_offset": (start.utcoffset() or timedelta()) / timedelta(hours=1),
                "weather.time_zone": scenario.weather.time_zone or "UTC",
                "replay.epoch_seconds": self.hour_ms / 1000,
            }
        )


def fit_for_meters(scenario: Scenario, steered: bool, notes: Notes) -> Scenario:
    """The scenario as it runs on live meters, with a note on each setting that gives way.

    A run that is not `steered` is the testbed's, which plays the scenario's own demand.
    """
    needed: tuple[Quantity, ...] = ("supply_w", "requests_per_s") if steered else ("supply_w",)
    for quantity in needed:
        if quantity not in scenario.readings.queries:
            problem = "is needed to read Prometheus. Give it a query, as docs/steering.md shows."
            raise InputError(f"readings.{quantity}", problem)
    if any(steered or event.feed for event in scenario.events):
        kind = "a scenario's events" if steered else "an event's feed"
        raise InputError("events", f"{kind} cannot go with live meters. Remove them.")
    forced = _forced(scenario, steered)
    replaced = [f"{key} = {value}" for key, value in forced.items() if value is not None]
    unread = [key for key, value in forced.items() if value is None]
    if replaced:
        notes.add(f"On live meters, the run takes {', '.join(replaced)}.")
    if unread:
        notes.add(f"On live meters, the run does without {', '.join(unread)}.")
    return scenario.replaced(forced | {"supply.as_measured": True})


def require_fit_for_meters(scenario: Scenario, steered: bool) -> None:
    """Raise BadKeyError for a setting that a run on live meters cannot be given."""
    for key, value in _forced(scenario, steered).items():
        raise BadKeyError(key, f"cannot have that value on live meters. Give {value}.")


def _forced(scenario: Scenario, steered: bool) -> dict[str, Any]:
    """The values that the scenario must have, of the keys that have others."""
    files = [key for quantity, key in _FILES.items() if quantity in scenario.readings.queries]
    forced: dict[str, Any] = _ON_METERS | dict.fromkeys(files)
    if scenario.planning.forecast == "perfect":
        forced["planning.forecast"] = "adaptive"
    if steered:
        forced |= _STEERED | ({} if scenario.network.topology == NO_MAP else _WITH_A_MAP)
        # A pool with a machine on passes its balancer's checks, and so can take over at once.
        forced["serving.min_machines"] = max(1, scenario.serving.min_machines)
    return {key: value for key, value in forced.items() if scenario.value(key) != value}
