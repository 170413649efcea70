import numpy as np
import pytest

from weather.horizon import Horizon


def horizon(hours, interval):
    return Horizon(60 * hours, step_minutes=5, interval_minutes=interval)


@pytest.mark.parametrize(
    ("hours", "interval", "lengths", "soon"),
    [
        (1, 60, [60], 0),
        (3, 60, [60, 60, 60], 0),
        (1, 15, [15, 15, 15, 15], 3),
        (3, 25, [25, 25, 10, 60, 60], 2),
        (2, 5, [5] * 12 + [60], 11),
    ],
)
def test_the_first_hour_has_a_row_for_each_interval_and_later_hours_one(
    hours, interval, lengths, soon
):
    found = horizon(hours, interval)
    assert (found.lengths.tolist(), found.rows, found.soon) == (lengths, len(lengths), soon)
    assert found.starts.tolist() == [0, *np.cumsum(lengths)[:-1]]


def test_a_row_is_the_mean_of_its_steps_and_the_year_wraps():
    year = np.arange(8760 * 12.0)[:, np.newaxis]
    assert horizon(2, 25).of_year(year, 100)[:, 0].tolist() == [102, 107, 110.5, 117.5]
    last = len(year) - 1
    assert horizon(1, 10).of_year(year, last)[:2, 0].tolist() == [last / 2, 1.5]


def test_an_hourly_row_holds_for_all_its_steps():
    year = np.arange(8760.0)[:, np.newaxis]
    # From 10:45, the first half hour lies half in each of two hours.
    assert horizon(2, 30).of_year(year, 10 * 12 + 9)[:, 0].tolist() == [10.5, 11, 11.75]


def test_in_hindsight_each_step_has_a_row():
    found = Horizon.in_hindsight(25, 5)
    assert (found.lengths.tolist(), found.method) == ([5] * 5, "perfect")


@pytest.mark.parametrize(("hours", "interval"), [(1, 15), (3, 25), (2, 5), (3, 60)])
def test_a_steady_rise_is_filled_in_exactly(hours, interval):
    found = horizon(hours, interval)
    middles = (found.starts + found.lengths / 2)[:, np.newaxis]
    later = 90.0 + 60 * np.arange(found.later_hours)[:, np.newaxis]
    assert found.filled(middles[0], later) == pytest.approx(middles)
