"""From the time that a user names to the moment of the run that it means."""

import re
from datetime import datetime, timedelta

from common.errors import InputError
from common.minutes import MINUTES_PER_HOUR
from common.units import HOURS_PER_YEAR
from controller.daemon.state.clock import Moment
from controller.scenario.calendar import Calendar
from controller.scenario.model import Scenario

# Dates end with the year 9999, which a run that has them must never reach.
_MOST_DATED_YEARS = 1000
# A time with no year is sought in this many years, which is enough to find a 29 February.
_YEARS_TRIED = 9


def moment_sought(scenario: Scenario, target: int | str) -> Moment:
    """The moment of an hour from the start, or of a time in the form that the run shows."""
    calendar, step = scenario.calendar, scenario.weather.step_minutes
    place, first = str(target)[:60], calendar.label(0, calendar.first_minute)
    try:
        moment = _moment_of(calendar, target)
    except ValueError:
        example = "07-01T12:00" if calendar.typical else f"07-01T12:00 or {first}"
        problem = f"is no time to seek to. Give an hour from the start, or one like {example}."
        raise InputError(place, problem) from None
    if calendar.is_before_start(*moment):
        raise InputError(place, f"is before the run's start. Give {first} or later.")
    if not calendar.typical and moment.hour > _MOST_DATED_YEARS * HOURS_PER_YEAR:
        raise InputError(place, f"is too late. Seek within {_MOST_DATED_YEARS} years of the start.")
    if moment.minute % step:
        start = calendar.label(moment.hour, moment.minute - moment.minute % step)
        raise InputError(place, f"is inside a step of {step} minutes. Seek to its start, {start}.")
    return moment


def _moment_of(calendar: Calendar, target: int | str) -> Moment:
    """A time with no year means the first such time in the run, and one with no zone its zone."""
    if isinstance(target, int):
        return Moment(target, calendar.first_minute_of(target))
    if not calendar.typical and re.match(r"\d{4}-", target):
        time = datetime.fromisoformat(target)
        return _moment_at(calendar, time if time.tzinfo else time.replace(tzinfo=calendar.zone))
    first_year = calendar.time(0).year
    for year in range(first_year, first_year + (1 if calendar.typical else _YEARS_TRIED)):
        try:
            time = datetime.strptime(f"{year}-{target}", "%Y-%m-%dT%H:%M")
        except ValueError:
            continue
        hour, minute = _moment_at(calendar, time.replace(tzinfo=calendar.zone))
        if not calendar.is_before_start(hour, minute):
            return Moment(hour, minute)
        if calendar.typical:
            return Moment(hour + HOURS_PER_YEAR, minute)
    raise ValueError(target)


def _moment_at(calendar: Calendar, time: datetime) -> Moment:
    minutes, rest = divmod(time - calendar.start, timedelta(minutes=1))
    if rest:
        raise ValueError(time)
    return Moment(*divmod(minutes, MINUTES_PER_HOUR))
