"""The clock of a run on live meters, whose epochs begin when the wall clock says so."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from common.minutes import MINUTES_PER_HOUR, Span
from common.wall_clock import WallClock
from controller.backends.interface import Storage
from controller.daemon.state.clock import Clock, Moment
from controller.scenario.model import Scenario
from controller.scenario.real_time import CATCH_UP_S, RealTime

REAL_TIME_KEY = "real_time"
# A scrape that is under way as a step ends is stored a moment later, under its earlier time.
_SETTLING_S = 1
# Timers do not notice that the wall clock is set, so it is read at least this often in a step.
_LOOKS_PER_STEP = 10
_MOST_STRETCHES = 1000


@dataclass
class Booked:
    """The stretches of the run's minutes that are booked, in order, and the run's `time`."""

    time: RealTime
    stretches: list[tuple[int, int]] = field(default_factory=list)

    def has_any(self, first: int, end: int) -> bool:
        return any(first < until and since < end for since, until in self.stretches)

    def add(self, first: int, end: int) -> None:
        joined: list[tuple[int, int]] = []
        for since, until in sorted([*self.stretches, (first, end)]):
            if joined and joined[-1][1] == since:
                since = joined.pop()[0]
            joined.append((since, until))
        if len(joined) > _MOST_STRETCHES:  # The oldest break is forgotten, so that none pile up.
            joined[:2] = [(joined[0][0], joined[1][1])]
        self.stretches = joined


class RealClock(Clock):
    """Follows the wall clock through breaks and jumps, and lets no step be booked twice.

    Steps that pass while the daemon is down are left out. If the wall clock goes back, plans go on
    being made, since the servers need them, but steps that were booked already are not booked.
    """

    def __init__(
        self,
        time: RealTime,
        scenario: Scenario,
        storage: Storage,
        wall: WallClock,
        hour: int | None,
        span: Span,
    ) -> None:
        super().__init__(time.hour_ms / 1000, False, hour, span, scenario.calendar.first_minute)
        self._time = time
        self._scenario = scenario
        self._step = scenario.weather.step_minutes
        self._wall = wall
        self._booked = storage.load(REAL_TIME_KEY, Booked) or Booked(time)
        self._break: str | None = None
        self._break_shown_until = 0.0
        if hour is not None:
            self._tell_of(f"Sunward was down, and last planned {self._label(self._first)}.")

    def seconds_to_wait(self, now: float) -> float:
        minute = self._minute_now()
        if self.hour is None or minute >= self._end or self._went_back(minute):
            return 0
        return self._time.seconds(min(self._end - minute, self._step / _LOOKS_PER_STEP)) + 1e-3

    @property
    def span_seconds(self) -> float:
        """What is left of the present epoch, which may have begun late."""
        return max(0, self._time.seconds(self._end - self._minute_now()))

    def stays_open_s(self, now: float) -> float:
        return self.seconds_to_wait(now)

    @property
    def next_start(self) -> Moment:
        minute = self._minute_now()
        # A trial's steps are so short that a busy machine would lose some.
        catch_up_s = 0 if self._began_at is None else CATCH_UP_S
        overdue = minute - self._end >= max(self._step, catch_up_s / self._time.seconds(1))
        if self.hour is None:
            # A network may take so long to assemble that the run's first step is over by then.
            over_s = self._time.seconds(minute - self.first_minute - self._step)
            if over_s < (CATCH_UP_S if self._time.is_trial else 0):
                return self.following
        elif not (overdue or self._went_back(minute)):
            return self.following
        return Moment(*divmod(int(minute // self._step) * self._step, MINUTES_PER_HOUR))

    def begin_epoch(self, now: float, start: Moment) -> None:
        first = start.hour * MINUTES_PER_HOUR + start.minute
        if self.hour is not None and first != self._end:
            left, reached = self._label(self._end), self._label(first)
            if first < self._end:
                self._tell_of(f"The clock went back from {left} to {reached}.")
            else:
                cause = "Sunward was down" if self._began_at is None else "Time jumped"
                self._tell_of(f"{cause} from {left} to {reached}. That time is not booked.")
        self._began_at = now

    def pace_s(self, now: float) -> float:
        return self.epoch_seconds

    def take_for_booking(self) -> bool:
        """An epoch is booked once, if it has really ended, and if Prometheus may still have it."""
        over_for = self._minute_now() - self._end
        kept_for = max(1, self._scenario.readings.past_days) * 24 * MINUTES_PER_HOUR
        if self._is_repeated or not 0 <= over_for <= kept_for:
            return False
        self._booked.add(self._first, self._end)
        return True

    def interruption(self, now: float) -> str | None:
        if now < self._break_shown_until:
            return self._break
        if self.hour is not None and self._is_repeated and self._minute_now() < self._end:
            return "The clock went back. Steps that have been booked are steered, and not booked."
        return None

    def checkpoint(self) -> Mapping[str, object]:
        return {REAL_TIME_KEY: self._booked}

    @property
    def _first(self) -> int:
        return (self.hour or 0) * MINUTES_PER_HOUR + self.span.start

    @property
    def _end(self) -> int:
        return (self.hour or 0) * MINUTES_PER_HOUR + self.span.end

    @property
    def _is_repeated(self) -> bool:
        """Whether the present epoch is booked already, or lies before the run."""
        return self._first < self.first_minute or self._booked.has_any(self._first, self._end)

    def _minute_now(self) -> float:
        settling_s = min(_SETTLING_S, self._time.seconds(self._step) / 10)
        return self._time.minute_at(self._wall.unix_time() - settling_s)

    def _went_back(self, minute: float) -> bool:
        """A small correction of the clock only makes the present epoch a little longer."""
        return minute < self._first - self._step

    def _label(self, minute: int) -> str:
        return self._scenario.calendar.label(*divmod(minute, MINUTES_PER_HOUR))

    def _tell_of(self, text: str) -> None:
        self._break = text
        self._break_shown_until = self._wall.now() + max(
            CATCH_UP_S, self._time.seconds(2 * self._step)
        )
