from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.protocol import RouterSetup, Tick
from agents.replay import Replay, weather_order
from controller.world.grid import GridSeries
from emulation.simulator.source import situation_at
from tests.support.networks import world_of
from weather.forecasts import MAX_HORIZON_HOURS, Method, ahead

METHODS = get_args(Method)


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
        np.array([climate.supply_ahead_w(method, hour, 23) for hour in hours])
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
        assert report.later_w == pytest.approx(climate.supply_ahead_w(method, 3, 23)[:, router])
