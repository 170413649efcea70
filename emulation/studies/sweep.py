"""A sweep, which runs a scenario with every mix of some keys' values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from common.errors import InputError
from controller.planning.policies import check_policies
from controller.scenario.keys import BadKeyError, Key, canonical
from controller.scenario.loader import changed
from controller.scenario.model import Scenario
from emulation.results.sweep import Point, Sweep
from emulation.studies.batch import Batch
from emulation.studies.sampling import MAX_RUNS


def grid(over: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every mix of the swept values. Keys stay as they were typed, as callers look them up so."""
    if len(_keys_of(over)) < len(over):
        raise InputError("sweep", "has one key twice, in two spellings. Keep one.")
    size = math.prod(map(len, over.values()))
    if not 0 < size <= MAX_RUNS:
        raise InputError("sweep", f"has {size:,} points. Give it from 1 to {MAX_RUNS:,}.")
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*over.values())]


def _keys_of(over: Mapping[str, Sequence[Any]]) -> list[Key]:
    try:
        return list(canonical(dict.fromkeys(over)))
    except BadKeyError as error:
        raise error.at("sweep") from None


def run_sweep(batch: Batch, scenario: Scenario, over: Mapping[str, Sequence[Any]]) -> Sweep:
    points = grid(over)
    batch.check(len(points))
    if batch.sampling.windows and "weather.start" in _keys_of(over):
        raise InputError("weather.start", "is set by the windows. Sweep over one or the other.")
    found = batch.outcomes(
        [changed(scenario, values, "sweep", check_policies) for values in points]
    )
    return Sweep(
        over={key: list(values) for key, values in over.items()},
        points=[
            Point(values=values, result=outcome.result, samples=outcome.samples)
            for values, outcome in zip(points, found, strict=True)
        ],
        reused=batch.reused,
    )
