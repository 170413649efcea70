"""The replay clock and its controls. It is told the time, and never sleeps."""

from dataclasses import dataclass, field

# Scheduling alone makes an epoch a little late, so only more than this counts as behind.
_BEHIND_FACTOR = 1.25
_BEHIND_S = 0.2


@dataclass
class Clock:
    """Says when the next epoch is due. `hour` counts from the start, and is None before it."""

    epoch_seconds: float
    paused: bool
    hour: int | None = None
    achieved_seconds: float | None = field(default=None, init=False)
    _requested: int | None = field(default=None, init=False)
    _began_at: float | None = field(default=None, init=False)

    def pace_s(self, now: float) -> float | None:
        """The wall time that the last hour took, or that this one has taken if that is longer."""
        if self._began_at is None or self.paused or now - self._began_at <= self.epoch_seconds:
            return self.achieved_seconds
        return max(self.achieved_seconds or 0, now - self._began_at)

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
        return 0 if self._began_at is None else max(0, self._began_at + self.epoch_seconds - now)

    @property
    def next_hour(self) -> int:
        following = 0 if self.hour is None else self.hour + 1
        return following if self._requested is None else self._requested

    def begin_epoch(self, now: float) -> int:
        """Return the hour of an epoch that begins now. The caller sets `hour` when it is open."""
        on_its_own = self._began_at is not None and self._requested is None
        self.achieved_seconds = now - (self._began_at or 0) if on_its_own else None
        hour = self.next_hour
        self._began_at = now
        self._requested = None
        return hour

    def seek(self, hour: int) -> None:
        self._requested = hour

    def set_paused(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self._began_at = None

    def set_pace(self, epoch_seconds: float, now: float) -> None:
        self.epoch_seconds = epoch_seconds
        self.achieved_seconds = None
        if self._began_at is not None:
            self._began_at = max(self._began_at, now - epoch_seconds)
