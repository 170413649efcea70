"""Results that were saved, each live one with its simulated twin."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from common.errors import InputError, SunwardError, count
from common.minutes import MINUTES_PER_HOUR
from controller.inputs.build import build_world
from controller.planning.policies import check_policies
from controller.scenario.keys import BadKeyError, validated
from controller.scenario.loader import changed
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.reports.side_by_side import SIMULATED
from emulation.results.result import Result
from emulation.results.saved import load_result
from emulation.studies.batch import simulated_afresh

MOST_RUNS = 12


def load_runs(
    paths: Sequence[Path], simulate: Callable[[World], Result] | None
) -> tuple[dict[str, Result], list[str]]:
    """The saved results by name, and notes. With `simulate`, each live run is also simulated."""
    if not 0 < len(paths) <= MOST_RUNS:
        raise InputError("report", f"takes 1 to {MOST_RUNS} runs. For more, use `sunward sweep`.")
    short = [path.absolute().name for path in paths]
    runs = {}
    notes = []
    for path, name in zip(paths, short, strict=True):
        name = name if short.count(name) == 1 else str(path)
        runs[name] = result = load_result(path)
        if not (simulate and result.live):
            continue
        if result.live.readings:
            notes.append(f"{name} ran on a live supply, so no simulation would repeat it.")
            continue
        try:
            runs[name + SIMULATED] = twin = simulated_afresh(simulate, _world_of(result))
        except SunwardError as error:
            notes.append(f"{name} cannot be simulated now: {error}")
            continue
        if twin.hours != result.hours:
            more = count(round((twin.hours - result.hours) * MINUTES_PER_HOUR), "minute")
            notes.append(f"{name} ended inside an hour, so its simulation covers {more} more.")
        if result.inputs and twin.inputs and result.inputs != twin.inputs:
            notes.append(f"The code or the files have changed since {name} ran live.")
    return runs, notes


def _world_of(live: Result) -> World:
    """The world in which to simulate a live run: the hours it began, and like it no warm-up."""
    cold = {"demand.warmup_hours": 0, "weather.warmup_hours": 0}
    try:
        scenario = validated(Scenario, live.scenario)
    except BadKeyError as error:
        raise error.at("its scenario") from None
    end_minute = scenario.calendar.first_minute + round(live.hours * MINUTES_PER_HOUR)
    changes = cold | {"weather.hours": math.ceil(end_minute / MINUTES_PER_HOUR)}
    return build_world(changed(scenario, changes, "its scenario", check_policies))
