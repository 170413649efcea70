"""Intervals, on synthetic runs whose true difference is known."""

import numpy as np
import pytest
from scipy import stats

from emulation.results.estimate import estimate

SAVING, TRIALS = 0.3, 2000


def paired_runs(random, windows, seeds, by_window, by_seed):
    """Brown energy, in windows as unequal as real weeks. The plan's saving varies around 30%."""
    blind = random.lognormal(6, 0.4, (windows, 1)) * random.normal(1, 0.02, (windows, seeds))
    saved = random.normal(SAVING, by_window, (windows, 1)) + random.normal(0, by_seed, seeds)
    return blind, blind * (1 - saved - random.normal(0, 0.02, (windows, seeds)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("windows", "seeds", "by_window", "by_seed"),
    [
        (4, 1, 0.1, 0),
        (12, 1, 0.1, 0),
        (52, 1, 0.1, 0),
        (1, 5, 0, 0.05),
        (12, 3, 0.1, 0.01),
        (12, 3, 0.02, 0.05),
        (6, 10, 0.1, 0),
    ],
)
def test_the_known_difference_is_inside_in_90_to_99_percent(windows, seeds, by_window, by_seed):
    random, inside = np.random.default_rng(1), 0
    for _ in range(TRIALS):
        blind, ours = paired_runs(random, windows, seeds, by_window, by_seed)
        found = estimate(blind - ours, blind)
        inside += found.low <= SAVING <= found.high
    print(f"{inside / TRIALS:.1%}")
    assert 0.9 <= inside / TRIALS <= 0.99


def test_with_equal_weights_it_is_students_interval():
    values = np.array([[3.0], [5.0], [4.0], [9.0]])
    found = estimate(values, np.ones_like(values))
    wanted = stats.ttest_1samp(values.ravel(), 0).confidence_interval()
    assert (found.mean, found.least, found.most) == (5.25, 3, 9)
    assert found.interval == pytest.approx(tuple(wanted))


def test_a_saving_is_of_the_total_and_not_a_mean_of_shares():
    found = estimate(np.array([[9.0], [10.0]]), np.array([[10.0], [100.0]]))
    assert (found.mean, found.least, found.most) == pytest.approx((19 / 110, 0.1, 0.9))
    assert found.could_be_zero


def test_one_run_has_no_interval_and_a_window_with_no_brown_energy_no_share():
    assert estimate(np.ones((1, 1)), np.ones((1, 1))).interval is None
    assert estimate(np.array([[0.0], [1], [2]]), np.array([[0.0], [4], [4]])).least == 0.25
