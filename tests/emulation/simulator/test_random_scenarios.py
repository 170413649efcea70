"""Over scenarios with very unequal clients, pools and batteries. benchmarks.horizons runs more."""

import pytest

import sunward
from benchmarks import horizons
from benchmarks.random_scenarios import random_scenario

# The first seeds, those whose sampled demand leaves a pool's load a hair short of its clients'
# misses, and one for each reason why looking ahead can cost more.
SEEDS = [*range(12), 21, 40, 71, 14, 51, 216, 342]


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 8)) for n in SEEDS]
)
def test_the_bound_is_found_and_holds_and_looking_ahead_costs_no_more(seed, tmp_path):
    runs = horizons.runs_of(seed, tmp_path)
    assert [horizons.faults_of_bound(run) for run in runs.values()] == [[]] * len(runs)
    for hours in horizons.HORIZONS:
        assert horizons.why_worse(runs[hours], runs[1]) != horizons.UNEXPLAINED, hours


def test_a_comparison_has_its_bound_though_one_client_asks_next_to_nothing(tmp_path):
    comparison = sunward.compare(random_scenario(8, tmp_path))
    assert comparison.bound.brown_kwh <= min(run.brown_kwh for run in comparison.steps.values())
