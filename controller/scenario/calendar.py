"""When a run's hours fall: on the calendar, and in the year of 365 days that its files fill."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple

from common.zones import parse_zone
from weather.year import HOURS_PER_YEAR

# A typical year has no number of its own. Any year without a leap day can stand in for it.
_TYPICAL_YEAR = 2001
_HOUR = timedelta(hours=1)


class StepNumber(NamedTuple):
    """A step's number from the run's hour 0, by which meters go, and in the year of its files.

    After a dated run's New Year, `of_year` is a year more, so that forecasts keep their past.
    """

    of_run: int
    of_year: int


@dataclass(frozen=True)
class Calendar:
    """The dates of a run whose hour 0 is `start`, which is on the scenario's clock.

    That clock keeps one offset from UTC, so each of a run's hours lasts 60 minutes and has a number
    of its own, whatever the `zone` does in summer. A `typical` year wraps around. A dated run goes
    on into the next year, and on 29 February it replays the day before.

    `start` is a whole hour, and the run begins at the `first_minute` of that hour.
    """

    start: datetime
    zone: tzinfo
    typical: bool
    first_minute: int = 0

    def is_before_start(self, hour: int, minute: int) -> bool:
        """Whether a time lies before the run's first minute, where only a warm-up goes."""
        return (hour, minute) < (0, self.first_minute)

    def first_minute_of(self, hour: int) -> int:
        """The minute from which an hour is part of the run."""
        return 0 if hour else self.first_minute

    def time(self, hour: int, minute: int = 0) -> datetime:
        """The date and time in the run's zone, at some minutes into one of its hours."""
        if self.typical:
            new_year = self.start.replace(month=1, day=1, hour=0)
            return new_year + timedelta(hours=self.hour_of_year(hour), minutes=minute)
        return (self.start + timedelta(hours=hour, minutes=minute)).astimezone(self.zone)

    def label(self, hour: int, minute: int = 0) -> str:
        return self.written(self.time(hour, minute))

    def written(self, time: datetime) -> str:
        """A time as users see it: `04-06T12:15`, or in a dated run `2024-04-06T12:15+02:00`."""
        return f"{time:%m-%dT%H:%M}" if self.typical else time.isoformat(timespec="minutes")

    def replayed(self, hour: int) -> int:
        """The hour of the files that an hour of the run replays, as files have no leap days.

        Files may begin with the run. So where 28 February is before that, 1 March stands in.
        """
        if self.typical:
            return hour
        replayed = _without_leap_days(self.start + hour * _HOUR) - _without_leap_days(self.start)
        return hour if replayed < 0 <= hour else replayed

    def hour_of_year(self, hour: int) -> int:
        return (_without_leap_days(self.start) + self.replayed(hour)) % HOURS_PER_YEAR

    def is_after_new_year(self, hour: int) -> bool:
        """Whether a dated run has reached a later year than it began in."""
        return not self.typical and (self.start + hour * _HOUR).year > self.start.year

    def has_leap_day(self, hours: int) -> bool:
        """Whether a run of so many hours reaches a 29 February."""
        days = (self.start + hour * _HOUR for hour in (*range(0, hours, 24), hours - 1))
        return not self.typical and any((day.month, day.day) == (2, 29) for day in days)


@lru_cache(maxsize=64)
def calendar_of(start: str, utc_offset: float, year: int | None, zone: str | None) -> Calendar:
    """The calendar of a scenario, from its keys under `[weather]`."""
    clock = timezone(timedelta(hours=utc_offset))
    begins = start_in(year, start).replace(tzinfo=clock)
    shown_in = (zone and parse_zone(zone)) or clock
    return Calendar(begins.replace(minute=0), shown_in, year is None, begins.minute)


def start_in(year: int | None, start: str) -> datetime:
    """A start like `04-06T00:00` in that year or a typical one. Any other raises ValueError."""
    return datetime.strptime(f"{year or _TYPICAL_YEAR}-{start}", "%Y-%m-%dT%H:%M")


def _without_leap_days(time: datetime) -> int:
    """A time in hours since the year 0, where years have 365 days and 29 February is the 28th."""
    return time.year * HOURS_PER_YEAR + _days_before(time.month, time.day) * 24 + time.hour


# A time with a zone cannot be a cache's key, as it equals the same instant on any other clock.
@cache
def _days_before(month: int, day: int) -> int:
    day = min(day, 28) if month == 2 else day
    return datetime(_TYPICAL_YEAR, month, day).timetuple().tm_yday - 1
