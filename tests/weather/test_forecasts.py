from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.protocol import RouterSetup, Tick
from agents.replay import Replay, weather_order
from controller.scenario.calendar import StepNumber
from controller.world.grid import GridSeries
from emulation.simulator.source import situation_at
from tests.support.networks import world_of
from weather.forecasts import Forecaster
from weather.horizon import MAX_HORIZON_HOURS, Horizon, Method

METHODS = get_args(Method)


def ahead(method, year, now, hours):
    return Forecaster(year).expected(Horizon(60 * (hours + 1), method), now)[1:]


@given(st.sampled_from(METHODS), st.integers(0, 8759), st.integers(1, MAX_HORIZON_HOURS - 1))
def test_no_forecast_but_perfect_can_see_the_future(method, now, hours):
    year = np.random.default_rng(now).random((8760, 2))
    other = year.copy()
    other[(now + np.arange(1, 4000)) % 8760] += 1
    same = np.array_equal(ahead(method, year, now, hours), ahead(method, other, now, hours))
    assert same == (method != "perfect")


@pytest.mark.parametrize("method", METHODS)
def test_nor_does_the_planner_see_later_carbon_or_a_traces_later_requests(tmp_path, method):
    def outlook(later):
        rows = [f"{hour},Miami,1\n" * (later if hour > 30 else 1) for hour in range(60)]
        (tmp_path / "t.csv").write_text("hour,client,content\n" + "".join(rows))
        planning = {"forecast": method, "horizon_hours": 28}
        world = world_of({"planning": planning, "demand.trace": str(tmp_path / "t.csv")})
        grams = np.where(np.arange(8760) > world.scenario.hour_of_year(30), later, 1.0)
        return situation_at(
            replace(world, carbon=GridSeries(grams[np.newaxis], np.zeros(26, int))), 30
        ).outlook

    for name in ("carbon_g_per_kwh", "requests"):
        same = np.array_equal(getattr(outlook(1), name), getattr(outlook(5), name))
        assert same == (method != "perfect")


@pytest.mark.parametrize("method", METHODS)
def test_a_day_that_repeats_is_foreseen_by_all(method):
    year = np.tile(np.arange(24.0), 365)[:, np.newaxis]
    assert ahead(method, year, 8757, 30)[:, 0] == pytest.approx((22 + np.arange(30)) % 24)


def test_adaptive_misses_the_bundled_weather_by_less_than_yesterday():
    climate = world_of().climate
    hours = range(7, 8760, 53)
    truth, *guesses = (
        np.array(
            [
                climate.expected_w(Horizon(24 * 60, method), StepNumber(0, hour))[1:]
                for hour in hours
            ]
        )
        for method in ("perfect", "yesterday", "adaptive")
    )
    yesterday, adaptive = (np.sqrt(((guess - truth) ** 2).mean()) for guess in guesses)
    assert adaptive < 0.85 * yesterday


@pytest.mark.parametrize("method", METHODS)
def test_an_agent_forecasts_as_the_simulator_does(method):
    climate = world_of().climate
    addresses = {name: ["x"] for name in ("caches", "servers", "origins")}
    for router in (0, 7, 20):
        setup = RouterSetup(
            number=0, equipment=climate.equipment[router], full_draw_w=1, **addresses
        )
        replay = Replay(setup, weather_order(climate.sources[router].year()))
        report = replay.report(Tick(hour_of_year=3, forecast=method, later_hours=23))
        expected_w = climate.expected_w(Horizon(24 * 60, method), StepNumber(0, 3))
        assert report.later_w == pytest.approx(expected_w[1:, router])


@pytest.mark.parametrize("hour", [0, 1, 30, 3012])
@pytest.mark.parametrize("horizon", [1, MAX_HORIZON_HOURS])
def test_before_an_hour_an_agent_reports_the_last_one_and_the_simulators_nowcast(hour, horizon):
    climate = world_of({"supply.wind_share": 0.5}).climate
    addresses = {name: ["x"] for name in ("caches", "servers", "origins")}
    setup = RouterSetup(number=0, equipment=climate.equipment[7], full_draw_w=1, **addresses)
    replay = Replay(setup, weather_order(climate.sources[7].year()))
    tick = Tick(hour_of_year=hour, forecast="adaptive", later_hours=horizon, nowcast=True)
    report = replay.report(tick)
    expected_w = climate.expected_w(
        Horizon(60 * horizon, "adaptive", nowcast=True), StepNumber(0, hour)
    )
    assert report.supply_w == pytest.approx(climate.supply_w(hour - 1)[7] if hour else 0)
    assert report.later_w == pytest.approx(expected_w[:, 7], rel=1e-4)
