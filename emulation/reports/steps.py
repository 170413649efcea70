"""A run step by step: how long its steps were, their table and rows, and their power as a chart."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from common.errors import count
from common.minutes import MINUTES_PER_HOUR
from emulation.reports.document import Chart, Table
from emulation.reports.figures import has_map, has_pools, setting, shows_cost
from emulation.results.result import Result

# This is a week of single minutes. More points than that would only blot a line out.
MOST_CHARTED_STEPS = 10_080
_COLUMNS = {
    "supply_kwh": ("Supply kWh", "{:,.3f}"),
    "green_kwh": ("Green kWh", "{:,.3f}"),
    "brown_kwh": ("Brown kWh", "{:,.3f}"),
    "charge_kwh": ("Charge kWh", "{:,.3f}"),
    "cost": ("Cost", "{:z,.3f}"),
    "machines_powered": ("Machines powered", "{:,}"),
    "starts": ("Starts", "{:,}"),
    "overloaded_pools": ("Pools overloaded", "{:,}"),
    "routers_awake": ("Routers awake", "{:,}"),
}


class Timing(NamedTuple):
    """How long a step of the accounts lasts, and how often a plan is made."""

    step_minutes: int
    interval_minutes: int

    @classmethod
    def of(cls, result: Result) -> "Timing":
        step = setting(result, "weather.step_minutes")
        return cls(step, setting(result, "planning.interval_minutes") or step)

    @property
    def is_hourly(self) -> bool:
        return self == (MINUTES_PER_HOUR, MINUTES_PER_HOUR)

    def sentence(self) -> str:
        return (
            f"A step of the accounts lasts {count(self.step_minutes, 'minute')}, and a plan "
            f"{count(self.interval_minutes, 'minute')}."
        )


def timing_sentences(results: Collection[Result]) -> list[str]:
    """A sentence on the step and the interval, if the results share them and they are no hour."""
    timing, *others = {Timing.of(result) for result in results}
    return [] if others or timing.is_hourly else [timing.sentence()]


def timing_rows(results: Collection[Result]) -> list[list[str]]:
    """A table's rows for the step and the interval of each result, unless all are an hour."""
    timings = [Timing.of(result) for result in results]
    if all(timing.is_hourly for timing in timings):
        return []
    return [
        ["Minutes in a step", *(str(timing.step_minutes) for timing in timings)],
        ["Minutes between plans", *(str(timing.interval_minutes) for timing in timings)],
    ]


def step_rows(result: Result) -> list[dict[str, Any]]:
    return [step.model_dump() for step in result.steps]


def steps_table(result: Result) -> Table:
    """Each step's main figures, without those of pools, batteries or prices that the run lacks."""
    left_out = set() if has_pools(result) else {"machines_powered", "starts", "overloaded_pools"}
    if not any(step.charge_kwh for step in result.steps):
        left_out.add("charge_kwh")
    if not has_map(result):
        left_out.add("routers_awake")
    if not shows_cost(result):
        left_out.add("cost")
    forms = {key: form for key, (_, form) in _COLUMNS.items() if key not in left_out}
    rows = [
        [step.step, step.time, *(form.format(getattr(step, key)) for key, form in forms.items())]
        for step in result.steps
    ]
    return Table(["Step", "Time", *(_COLUMNS[key][0] for key in forms)], rows)


def fits_a_chart(hours: float, step_minutes: int) -> bool:
    """Whether a run's steps are shorter than an hour, and few enough to draw each."""
    steps = round(hours * MINUTES_PER_HOUR / step_minutes)
    return step_minutes < MINUTES_PER_HOUR and steps <= MOST_CHARTED_STEPS


def why_not_charted(results: Collection[Result]) -> list[str]:
    """Why the power of runs that have steps of minutes is not charted by step, if that is so."""
    minutes = _common_step_minutes(results)
    if minutes == MINUTES_PER_HOUR:
        return []
    if not fits_a_chart(max(result.hours for result in results), minutes):
        return [
            f"Power is not charted by step, as a chart holds only {MOST_CHARTED_STEPS:,} steps. "
            "`sunward simulate --steps --csv` gives them all."
        ]
    if not all(map(_rows_by_step, results)):
        return ["Power is not charted by step. Run with `--steps` or `steps=True` to keep them."]
    return []


def power_by_step(title: str, series: Mapping[str, tuple[Result, str]]) -> Chart | None:
    """Chart the mean power in each step, or give None where the hours have to do.

    Each series is a result with one of its figures in kWh. A longer step holds for all the shorter
    ones that it covers.
    """
    results = [result for result, _ in series.values()]
    minutes = _common_step_minutes(results)
    if minutes == MINUTES_PER_HOUR or why_not_charted(results):
        return None
    lines = {name: _power_kw(result, key, minutes) for name, (result, key) in series.items()}
    steps = max(map(len, lines.values()))
    # The lines begin together, as runs that start at different times are laid over each other.
    first = min(map(first_minute, results))
    hours = [(first + step * minutes) / MINUTES_PER_HOUR for step in range(steps)]
    padded = {name: [*line, *[None] * (steps - len(line))] for name, line in lines.items()}
    return Chart(f"{title}, in steps of {count(minutes, 'minute')}", "Hour", "kW", hours, padded)


def first_minute(result: Result) -> int:
    """The minute of its hour 0 at which a run began."""
    minute = result.scenario.get("weather", {}).get("start", "").rpartition(":")[2]
    return int(minute) % MINUTES_PER_HOUR if minute.isdecimal() else 0


def _common_step_minutes(results: Collection[Result]) -> int:
    return math.gcd(*(Timing.of(result).step_minutes for result in results))


def _rows_by_step(result: Result) -> Collection[object]:
    """A result's steps. Where a step is an hour, its hours are the same thing."""
    is_hourly = Timing.of(result).step_minutes == MINUTES_PER_HOUR
    return result.steps or (result.hourly if is_hourly else [])


def _power_kw(result: Result, key: str, minutes: int) -> list[float]:
    step_minutes = Timing.of(result).step_minutes
    return [
        getattr(row, key) * MINUTES_PER_HOUR / step_minutes
        for row in _rows_by_step(result)
        for _ in range(step_minutes // minutes)
    ]
