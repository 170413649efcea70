"""The replay clock and its controls. It is told the time, and never sleeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span

# Scheduling alone makes an epoch a little late, so only more than this counts as behind.
_BEHIND_FACTOR = 1.25
_BEHIND_S = 0.2


class Moment(NamedTuple):
    """A minute of an hour, which counts from the run's start."""

    hour: int
    minute: int = 0

    @classmethod
    def after(cls, hour: int, span: Span) -> "Moment":
        return cls(*divmod(hour * MINUTES_PER_HOUR + span.end, MINUTES_PER_HOUR))


class _Lap(NamedTuple):
    """An epoch's length in the replay, and the wall time that it took."""

    minutes: int
    seconds: float


@dataclass
class Clock:
    """Says when the next epoch is due. `epoch_seconds` is the wall time of a whole hour.

    The epoch that began last is a `span` of an `hour`, which is None before the first. That
    begins at the `first_minute` of hour 0.
    """

    epoch_seconds: float
    paused: bool
    hour: int | None = None
    span: Span = WHOLE_HOUR
    first_minute: int = 0
    _laps: list[_Lap] = field(default_factory=list, init=False)
    _requested: Moment | None = field(default=None, init=False)
    _began_at: float | None = field(default=None, init=False)

    @property
    def span_seconds(self) -> float:
        """The wall time that the present epoch should take."""
        return self.epoch_seconds * self.span.hours

    def pace_s(self, now: float) -> float | None:
        """The wall time of the last hour's epochs, with the present one if that makes it longer."""
        achieved_s = _seconds_an_hour(self._laps)
        if self._began_at is None or self.paused or now - self._began_at <= self.span_seconds:
            return achieved_s
        return max(achieved_s or 0, _seconds_an_hour(self._laps_until(now)) or 0)

    def behind(self, now: float) -> bool:
        """Whether the replay runs slower than the pace that was asked for."""
        slowest = self.epoch_seconds * _BEHIND_FACTOR + _BEHIND_S
        return not self.paused and (self.pace_s(now) or 0) > slowest

    def seconds_to_wait(self, now: float) -> float | None:
        """The wall time until the next epoch is due, or None while the replay is paused."""
        if self.hour is None or self._requested is not None:
            return 0
        if self.paused:
            return None
        return 0 if self._began_at is None else max(0, self._began_at + self.span_seconds - now)

    @property
    def following(self) -> Moment:
        """The end of the present epoch."""
        if self.hour is None:
            return Moment(0, self.first_minute)
        return Moment.after(self.hour, self.span)

    @property
    def next_start(self) -> Moment:
        return self._requested or self.following

    def begin_epoch(self, now: float, start: Moment) -> None:
        """Time an epoch that begins now. The caller sets `hour` and `span` when it is open."""
        self._laps = [] if self._requested else self._laps_until(now)
        self._began_at = now
        self._requested = None

    def stays_open_s(self, now: float) -> float:
        """How long the open epoch must last yet. In a replay, only its requests can hold it."""
        return 0

    def take_for_booking(self) -> bool:
        """Whether the epoch that is ending is to be booked. A replay books an hour each time."""
        return True

    def interruption(self, now: float) -> str | None:
        """What has lately broken the run's time. Nothing can break a replay's."""
        return None

    def checkpoint(self) -> Mapping[str, object]:
        """What must be stored in one write with the books."""
        return {}

    def seek(self, start: Moment) -> None:
        self._requested = start

    def set_paused(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self._began_at = None

    def set_pace(self, epoch_seconds: float, now: float) -> None:
        self.epoch_seconds = epoch_seconds
        self._laps = []
        if self._began_at is not None:
            self._began_at = max(self._began_at, now - self.span_seconds)

    def _laps_until(self, now: float) -> list[_Lap]:
        """The epochs of the last replayed hour, were the present one to end now."""
        if self._began_at is None:
            return []
        laps = [*self._laps, _Lap(self.span.minutes, now - self._began_at)]
        while sum(lap.minutes for lap in laps[1:]) >= MINUTES_PER_HOUR:
            del laps[0]
        return laps


def _seconds_an_hour(laps: list[_Lap]) -> float | None:
    hours = sum(lap.minutes for lap in laps) / MINUTES_PER_HOUR
    return sum(lap.seconds for lap in laps) / hours if laps else None
