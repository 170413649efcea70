"""Comparisons and sweeps of results with made-up figures, so that no test waits for their runs."""

from functools import cache

import sunward
from emulation.results.samples import Samples, together
from emulation.studies.batch import Batch, Outcome
from emulation.studies.compare import compare_in_batch
from emulation.studies.sampling import Sampling
from emulation.studies.steps import steps_of
from emulation.studies.sweep import run_sweep
from tests.support.networks import world_of

# A verdict turns on these keys, so they are not left to the bundled scenario.
SHORT = {
    "weather.hours": 1,
    "sleep.policy": "unused",
    "planning.present": "known",
    "serving.overload_risk": "none",
    "serving.mean_round_trip_ms": "none",
}
AS_SET = "repgbr with unused and follow"
TIMETABLE, EVEN = "weather-blind, timetable", "weather-blind, even load"
PLAIN = {
    "hours": 100,
    "brown_kwh": 200.0,
    "green_kwh": 50.0,
    "co2_kg": 80.0,
    "cost": 20.0,
    "energy_kwh": 500.0,
    "mean_round_trip_ms": 4.0,
    "p95_round_trip_ms": 9.0,
    "overloaded_share": 0.0,
    "hours_over_limits": 0,
    "over_capacity_share": 0.0,
    "notes": [],
}


@cache
def real_result():
    return sunward.simulate("cdn", SHORT, hourly=False)


def made_up(scenario=None, **figures):
    keys = {"scenario": scenario.model_dump()} if scenario else {}
    return real_result().model_copy(update=PLAIN | keys | figures)


class MadeUp(Batch):
    """Its `run` gives a plan's figures. A figure that is a list has a value for each window."""

    def outcomes(self, plans):
        return [self._outcome(plan, self.run(plan)) for plan in plans]

    def _outcome(self, plan, figures):
        results = [
            made_up(run, **{k: v[n] if isinstance(v, list) else v for k, v in figures.items()})
            for n, run in enumerate(self.sampling.runs_of(plan))
        ]
        samples = Samples.of(results)
        return Outcome(together(results, samples), None if self.sampling.is_plain else samples)


def compared(figures, changes=None, windows=None, rows=None):
    """A comparison of `cdn`, in which the steps that `figures` names differ from the plain ones."""
    world = world_of(SHORT | (changes or {}), "cdn")
    steps = steps_of(world)

    def of_step(plan):
        return next((figures[name] for name in figures if steps[name] == plan), {})

    return compare_in_batch(world, MadeUp(of_step, sampling=Sampling(windows)), False, rows)


def swept(figures_of, over, changes=None, windows=None):
    scenario = sunward.load_scenario("cdn", SHORT | (changes or {}))
    return run_sweep(MadeUp(figures_of, sampling=Sampling(windows)), scenario, over)
