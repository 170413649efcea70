"""The windows and the seeds that every plan of a study is run with."""

from dataclasses import dataclass

from common.errors import InputError, count
from controller.scenario.model import Scenario
from weather.year import HOURS_PER_YEAR, moment_of

MAX_RUNS = 100_000
_SEEDS = ("demand.seed", "supply.seed")
_GOLDEN = 0.618034  # its multiples spread evenly over a day, however many there are


@dataclass(frozen=True)
class Sampling:
    """With no `windows`, the scenario's own hours."""

    windows: int | None = None
    repeats: int = 1

    def __post_init__(self) -> None:
        for name, number in (("windows", self.windows), ("repeat", self.repeats)):
            if number is not None and not (isinstance(number, int) and 1 <= number <= MAX_RUNS):
                raise InputError(name, f"must be a whole number from 1 to {MAX_RUNS:,}.")

    @property
    def size(self) -> int:
        return (self.windows or 1) * self.repeats

    @property
    def is_plain(self) -> bool:
        return self == Sampling()

    def runs_of(self, scenario: Scenario) -> list[Scenario]:
        """Window by window."""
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
    """One in the middle of each equal part of the year. Windows of whole days begin at midnight.

    Others begin all round the clock, or they might all see the same part of the day.
    """
    if windows * hours > HOURS_PER_YEAR:
        most, longest = HOURS_PER_YEAR // hours, min(168, HOURS_PER_YEAR // windows)
        fixes = [f"ask for at most {most:,}"] if most else []
        if longest:
            fixes.append(f"shorten them with --set weather.hours={longest}")
        fix = ", or ".join(fixes or ["ask for at most 52, with --set weather.hours=168"])
        problem = f"{windows} of {count(hours, 'hour')} do not fit in a year"
        raise InputError("windows", f"{problem}. {fix[0].upper()}{fix[1:]}.")
    part, starts = HOURS_PER_YEAR / windows, [-hours]
    for number in range(windows):
        middle = round((number + 0.5) * part - hours / 2)
        start = middle // 24 * 24 + int(24 * (number * _GOLDEN % 1)) * bool(hours % 24)
        latest = HOURS_PER_YEAR - (windows - number) * hours
        starts.append(min(latest, max(start, starts[-1] + hours)))
    return starts[1:]
