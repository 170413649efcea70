"""A live run with no foresight, a risk and a budget, beside its timetable."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

import sunward
from common.units import JOULES_PER_KWH
from controller.planning.blind_scenarios import TIMETABLE
from tests.support.in_memory import HOUR_S, LIVE, MemoryNetwork, lasting, running

FAIR = {
    "planning.present": "forecast",
    "planning.objective": "cost",
    "planning.horizon_hours": 4,
    "serving.overload_risk": 0.05,
    "serving.mean_round_trip_ms": 4.5,
    "sleep.policy": "never",
    "routing.policy": "fastest",
    "caching.strategy": "none",
    "sites": {"Boston": {"requests_per_s": 0.02}},
    "weather.start": "04-06T08:00",
}
HOURS = 10


def simulated(world):
    return sunward.simulate(world.scenario, hourly=False)


async def test_across_a_restart_its_figures_and_its_timetables_are_the_simulators(tmp_path):
    world = lasting(HOURS, FAIR, "cdn")
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.wind(5.5 * HOUR_S)
    async with running(world, network, tmp_path / "state") as daemon, daemon.client() as client:
        await daemon.wind(HOURS * HOUR_S)
        totals = (await (await client.get("/api/v1/state")).json())["totals"]
        families = text_string_to_metric_families(await (await client.get("/metrics")).text())
    samples = [sample for family in families for sample in family.samples]
    metrics = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    comparison = sunward.compare(world.scenario, bound=False, rows="blind")
    result, gain = comparison.steps[comparison.yours], comparison.weather_adds

    for key in ("cost", "overloaded_share", "p95_round_trip_ms"):
        assert totals[key] == getattr(daemon.result(), key) == getattr(result, key)
    assert (totals["objective"], totals["best_rival"]) == ("cost", gain.against)
    assert totals["saved"] == pytest.approx(gain.saved)
    assert metrics["sunward_weather_savings_ratio", "cost"] == totals["saved"]
    assert metrics["sunward_blind_plan_best", gain.against] == 1
    timetable_j = metrics["sunward_blind_plan_brown_energy_joules_total", TIMETABLE]
    assert timetable_j / JOULES_PER_KWH == pytest.approx(comparison.steps[TIMETABLE].brown_kwh)
    assert metrics["sunward_brown_energy_cost", "Denver"] == result.sites["Denver"].cost
    assert metrics["sunward_pool_headroom_ratio",] > 0


async def test_after_a_nowcast_no_hour_is_shown_before_its_supply_is_known():
    world = lasting(12, {"planning.present": "forecast"})
    async with running(world) as daemon:
        await daemon.settle()
        assert daemon.snapshot().books.energy.hours == 0
        await daemon.wind(13 * HOUR_S)
    assert daemon.result().brown_kwh == simulated(world).brown_kwh
    assert sum(hour.brown_w for hour in daemon.snapshot().history) == pytest.approx(
        1000 * daemon.result().brown_kwh
    )


async def test_a_budget_that_is_not_kept_is_a_problem():
    world = lasting(3, FAIR | LIVE | {"serving.mean_round_trip_ms": 0.5}, "cdn")
    async with running(world) as daemon:
        await daemon.wind(4 * HOUR_S)
    (text,) = daemon.problems()["limit_unmet"]
    assert text.startswith("serving.mean_round_trip_ms was not kept")
