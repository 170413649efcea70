"""The nowcast of the hour that is about to begin, and what is usual for a time of year."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.world.demand.forecast import DemandForecaster
from tests.support.networks import world_of
from weather.forecasts import Forecaster, PastForecaster
from weather.horizon import Horizon, Past
from weather.nowcast import hours_before
from weather.usual import lacks_days_around, usual_year

HOURS = np.arange(8760)
SUN = np.maximum(0, np.sin((HOURS % 24 - 6) * np.pi / 12))


def nowcasts(year, hours):
    forecaster, horizon = Forecaster(year), Horizon(60, "adaptive", nowcast=True)
    return np.array([forecaster.expected(horizon, hour)[0] for hour in hours])


def odd_series(seed):
    """Noise, prices that go below 0, a dead meter, rare spikes, and a plant that is built late."""
    random = np.random.default_rng(seed)
    noise = random.random(8760)
    spikes = 1e9 * (random.random(8760) < 0.002)
    return np.column_stack([noise, noise - 0.5, 0 * noise, spikes, SUN * (HOURS > 900)])


@given(st.sampled_from(["yesterday", "adaptive"]), st.integers(0, 1600), st.integers(1, 30))
def test_a_nowcast_uses_only_the_hours_before_it_and_stays_within_reason(method, now, hours):
    year = odd_series(now)
    other = year.copy()
    other[now:] += 1
    horizon = Horizon(60 * hours, method, nowcast=True)
    found = Forecaster(year).expected(horizon, now)
    assert np.array_equal(found, Forecaster(other).expected(horizon, now))
    assert (found >= year[:now].min(axis=0, initial=0) - 1e-9).all()
    assert (found <= 1.5 * year[:now].max(axis=0, initial=0) + 1e-9).all()


def test_a_nowcast_does_not_depend_on_the_unit_or_on_earlier_calls():
    year, hours = odd_series(1), [1500, 30, 1501, 999]
    alone = np.vstack([nowcasts(year, [hour]) for hour in hours])
    assert np.array_equal(nowcasts(year, hours), alone)
    assert nowcasts(1000 * year, hours) == pytest.approx(1000 * alone, rel=1e-4)


def test_it_misses_the_bundled_weather_by_less_than_the_last_reading_and_the_usual_change():
    climate = world_of({"supply.wind_share": 0}).climate
    year = np.array([climate.supply_w(hour)[:6] for hour in HOURS])
    hours = np.arange(5000, 5400)
    usual = usual_year(year).mean
    simple = (year[hours - 1] + usual[hours] - usual[hours - 1]).clip(min=0)
    errors = [np.abs(guess - year[hours]).mean() for guess in (nowcasts(year, hours), simple)]
    assert errors[0] < 0.95 * errors[1]


def test_it_learns_that_demand_starts_late_at_weekends_and_shrugs_off_an_empty_hour():
    late = 3 * (HOURS // 24 % 7 >= 5)
    true = (100 + 80 * np.maximum(0, np.sin((HOURS % 24 - 6 - late) * np.pi / 14)))[:, np.newaxis]
    seen = true.copy()
    seen[1600] = 0
    forecaster = DemandForecaster(lambda now, hours: seen[max(0, now - hours) : now, np.newaxis])

    def errors(hours, nowcast):
        found = [forecaster.expected(Horizon(120, "adaptive", nowcast), hour)[0] for hour in hours]
        return np.abs(found / true[hours] - 1)

    week = range(1400, 1568)
    assert errors(week, True).mean() < 0.2 * errors(week, False).mean()
    assert errors([1601], True) < 0.2


def test_the_usual_hour_is_the_mean_of_the_days_4_to_24_before_and_after():
    year = np.random.default_rng(1).random((8760, 2))
    usual = usual_year(year)
    for hour in (5, 4000, 8759):
        days = [sign * away for away in range(4, 25) for sign in (-1, 1)]
        around = year[(hour + 24 * np.array(days)) % 8760]
        assert usual.mean[hour] == pytest.approx(around.mean(axis=0))
        assert usual.spread[hour] == pytest.approx(around.std(axis=0))


def test_hours_with_no_data_are_left_out_and_a_short_file_stands_in_for_itself():
    year = np.full((8760, 2), np.nan)
    year[:240, 0] = np.repeat(np.arange(10), 24)
    year[:48, 1] = np.repeat([2, 4], 24)
    assert usual_year(year).mean[0].tolist() == [np.mean(range(4, 10)), 3]
    covered = np.isfinite(year).T
    assert not lacks_days_around(covered[:1], list(range(240)))
    assert lacks_days_around(covered, [0])


@pytest.mark.parametrize("nowcast", [True, False])
@pytest.mark.parametrize("hours", [0, 30, 400])
def test_a_set_past_is_all_that_a_forecast_sees_also_across_new_year(nowcast, hours):
    year = np.random.default_rng(0).uniform(1, 2, (8760, 2))
    series = year.take(range(20 - hours, 80), axis=0, mode="wrap")
    plain = PastForecaster(lambda step, most: hours_before(series, step + hours, most, 1))
    forecaster, horizon = Forecaster(year), Horizon(180, "adaptive", nowcast, past=Past(20, hours))
    for step in (-5, 0, 1, 30):
        expected = plain.going_on_from(year[20 + step], horizon, step)
        if nowcast:
            expected = plain.expected(horizon, step)
        assert np.array_equal(forecaster.expected(horizon, 20 + step, step), expected)


def test_steps_count_on_from_hour_0_through_new_years_and_leave_out_a_leap_day():
    horizon = Horizon(past=Past(hour_0=8000, hours=100))
    assert horizon.from_hour_0(step_of_year=10, step_of_run=770) == 770
    assert horizon.from_hour_0(8760 + 10, 8760 + 770) == 8760 + 770
    assert horizon.steps_read(8760 + 2000, 2760 + 24) == 100 + 2760
