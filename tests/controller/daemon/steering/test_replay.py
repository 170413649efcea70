"""A run's readings, written as files and simulated, give the plans that it made."""

import numpy as np
import pytest

from common.errors import InputError
from controller.backends.services.past_files import last_days, steps_since, write_past
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.planning.policies import check_policies
from controller.scenario.loader import load_scenario
from emulation.simulator.epochs import epochs
from tests.support.fake_services import SITES, Services, three_pools

HOUR_S = 3600
GRID = {"readings.carbon_g_per_kwh": "carbon", "readings.price_per_kwh": "price"}


def wavy(mean, swing, phase):
    """A series with a daily rhythm and some noise, which is the same whenever it is asked for."""
    return lambda times: (
        mean + swing * np.sin(times / 13_751 + phase) + swing / 4 * np.sin(times * (phase + 0.7))
    ).clip(min=0)


def under_weather(changes, date="2027-01-02T10:37:20Z"):
    services = Services(GRID | changes, date)
    for phase, site in enumerate(SITES):
        for query, mean, swing in (
            ("supply_w", 400, 600),
            ("requests_per_s", 24, 10),
            ("carbon", 300, 200),
            ("price", 0.2, 0.1),
        ):
            services.prometheus.set(query, site, wavy(mean, swing, 2 * phase), always=True)
    return services


def replayed(done):
    return build_world(load_scenario(done.scenario, {}, check_policies))


def last_day(services, folder, days=1):
    time, steps = last_days(services.scenario, days, services.wall.unix_time(), None)
    world = build_metered_world(services.scenario, time, True, build_world)
    return write_past(world, services.prometheus, time, steps, folder)


@pytest.mark.parametrize(
    ("changes", "steps"),
    [
        ({}, 20),
        (
            {
                "planning.interval_minutes": 15,
                "planning.horizon_hours": 12,
                "planning.forecast": "adaptive",
                "planning.objective": "cost",
                "serving.start_j": 19_600,
                "serving.overload_risk": 0.05,
                "serving.mean_round_trip_ms": 6,
                "sites.Oslo.battery_kwh": 1,
                "sites.Oslo.solar_kw": 1,
                "sites.Oslo.wind_kw": 2,
            },
            29,
        ),
        ({"weather.step_minutes": 60, "planning.objective": "carbon"}, 16),
    ],
)
async def test_simulate_makes_the_plans_that_steer_made(tmp_path, changes, steps):
    services = under_weather(changes)
    async with services.steered() as run:
        await run.wind(steps, stops_per_step=2)
        booked = run.snapshot().books.energy
    ended = steps_since(run.time, run.world.scenario, services.wall.unix_time())
    done = write_past(run.world, services.prometheus, run.time, ended, tmp_path)
    simulated = list(epochs(replayed(done), range(done.hours)))[: booked.epochs]
    assert len({each.plan.serving.shares.round(2).tobytes() for each in simulated}) > 3
    for steered, again in zip(run.decisions[: booked.epochs], simulated, strict=True):
        assert (steered.plan.hour, steered.plan.span) == (again.plan.hour, again.plan.span)
        assert steered.plan.pools.machines.tolist() == again.plan.pools.machines.tolist()
        assert steered.plan.serving.shares == pytest.approx(again.plan.serving.shares, abs=1e-9)
    totals = sum(
        (each.scored.entry.totals for each in simulated[1:]), simulated[0].scored.entry.totals
    )
    assert totals.brown_j == pytest.approx(booked.brown_j)
    assert (totals.co2_kg, totals.cost.sum()) == pytest.approx((booked.co2_kg, booked.cost.sum()))


def test_the_last_days_end_on_the_hour_and_tell_of_their_gaps(tmp_path):
    services = under_weather({})
    services.wall.skew -= 5 * HOUR_S
    services.prometheus.set("supply_w", "Oslo", None)
    services.prometheus.set("requests_per_s", "Oslo", None)
    services.wall.skew += 5 * HOUR_S
    done = last_day(services, tmp_path, days=3)
    assert (done.start, done.hours, done.past_hours) == ("2026-12-30T10:00+00:00", 72, 48)
    assert "readings.supply_w is missing or stale at Oslo (53 steps)" in " ".join(done.notes)
    world = replayed(done)
    assert world.climate.supply_w(world.scenario.hour_of_year(71))[2] == 0
    assert world.demand.actual(71).per_client[2] > 0


def test_a_client_that_was_never_read_is_not_said_to_keep_its_last_reading(tmp_path):
    services = Services()
    services.prometheus.set("requests_per_s", "Oslo", None, always=True)
    notes = " ".join(last_day(services, tmp_path).notes)
    assert "readings.requests_per_s has no reading at all for Oslo." in notes
    assert "last reading" not in notes


def test_with_less_of_a_past_the_replay_is_shorter_and_says_so(tmp_path):
    services = under_weather({})
    services.prometheus.has_past_from = services.wall.unix_time() - 13 * HOUR_S
    done = last_day(services, tmp_path, days=30)
    assert (done.start, done.hours) == ("2027-01-01T22:00+00:00", 12)
    assert "Prometheus has only the last 0.5 days." in done.notes


def test_a_query_that_gives_nothing_writes_no_folder(tmp_path):
    with pytest.raises(InputError, match=r"readings\.supply_w: gave no reading"):
        last_day(Services({"readings.supply_w": "mistyped"}), tmp_path / "past")
    assert not (tmp_path / "past").exists()


def test_sites_keep_their_own_series_whatever_their_names(tmp_path):
    names = ["São Paulo, BR", "solar", "load", "wind 2 (east)", "12", "=A1"]
    sites = {name: {"latitude": 9, "longitude": n, "machines": 2} for n, name in enumerate(names)}
    scenario = three_pools(GRID | {"sites": sites})
    services = Services(scenario=scenario)
    for number, name in enumerate(services.sites, 1):
        services.prometheus.set("supply_w", name, 100 * number, always=True)
        services.prometheus.set("requests_per_s", name, number, always=True)
        services.prometheus.set("carbon", name, 10 * number, always=True)
        services.prometheus.set("price", name, -number / 10, always=True)
    world = replayed(last_day(services, tmp_path))
    numbers = np.arange(1, len(services.sites) + 1)
    assert world.climate.supply_w(world.scenario.hour_of_year(0)) == pytest.approx(100 * numbers)
    assert world.demand.actual(0).per_client == pytest.approx(HOUR_S * numbers)
    assert world.carbon.mean == pytest.approx(10 * numbers)
    assert world.price.mean == pytest.approx(-numbers / 10)
