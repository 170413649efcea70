"""The windows and the seeds that every plan of a study is run with."""

from dataclasses import dataclass

from common.errors import InputError, count
from controller.scenario.model import Scenario
from weather.year import HOURS_PER_YEAR, moment_of

MAX_RUNS = 100_000
_SEEDS = ("demand.seed", "supply.seed")
# The golden ratio's multiples spread evenly over a day, however many there are.
_GOLDEN = 0.618034


@dataclass(frozen=True)
class Sampling:
    """How many windows of the year each plan is run in, and with how many seeds in each.

    If `windows` is None, a plan is run in the scenario's own hours.
    """

    windows: int | None = None
    repeats: int = 1

    def __post_init__(self) -> None:
        for name, number in (("windows", self.windows), ("repeat", self.repeats)):
            if number is not None and not (isinstance(number, int) and 1 <= number <= MAX_RUNS):
                raise InputError(name, f"must be a whole number from 1 to {MAX_RUNS:,}.")

    @property
    def size(self) -> int:
        """The number of runs of each plan."""
        return (self.windows or 1) * self.repeats

    @property
    def is_plain(self) -> bool:
        """Whether each plan is run just once, in the scenario's own hours."""
        return self == Sampling()

    def runs_of(self, scenario: Scenario) -> list[Scenario]:
        """The scenario of each of a plan's runs, window by window and then seed by seed."""
        starts = [scenario.weather.start]
        if self.windows:
            starts = list(map(moment_of, window_starts(self.windows, scenario.weather.hours)))
            if not scenario.is_set("weather.warmup_hours"):
                scenario = scenario.replaced({"weather.warmup_hours": "auto"})
        return [
            scenario.replaced(
                {"weather.start": start} | {key: scenario.value(key) + repeat for key in _SEEDS}
            )
            for start in starts
            for repeat in range(self.repeats)
        ]


def window_starts(windows: int, hours: int) -> list[int]:
    """The hour of the year at which each window starts, in the middle of its part of the year.

    Windows of whole days begin at midnight. Others begin all round the clock, or they might all see
    the same part of the day.
    """
    if windows * hours > HOURS_PER_YEAR:
        most = HOURS_PER_YEAR // hours
        longest = min(168, HOURS_PER_YEAR // windows)
        fixes = [f"ask for at most {most:,}"] if most else []
        if longest:
            fixes.append(f"shorten them with --set weather.hours={longest}")
        fix = ", or ".join(fixes or ["ask for at most 52, with --set weather.hours=168"])
        problem = f"{windows} of {count(hours, 'hour')} do not fit in a year"
        raise InputError("windows", f"{problem}. {fix[0].upper()}{fix[1:]}.")
    part = HOURS_PER_YEAR / windows
    starts = []
    earliest = 0
    for number in range(windows):
        middle = round((number + 0.5) * part - hours / 2)
        start = middle // 24 * 24
        if hours % 24:
            start += int(24 * (number * _GOLDEN % 1))
        latest = HOURS_PER_YEAR - (windows - number) * hours
        starts.append(min(latest, max(start, earliest)))
        earliest = starts[-1] + hours
    return starts
