"""What the daemon makes of its meters, good and bad."""

import math

import numpy as np
import pytest

from controller.daemon.steer import Outputs
from tests.support.fake_services import BRIGHT_W, SITES, Services

BERLIN, MADRID, OSLO = range(3)
# Each site has two machines on, which serve 24 of the 40 requests a second that they could.
MODELLED_W = 2 * 150 + 24 / 20 * 100


def sun(times):
    return BRIGHT_W * np.sin(2 * np.pi * (times / 86_400 - 0.25)).clip(min=0)


async def test_the_first_plan_knows_the_past():
    services = Services({"planning.horizon_hours": 24})
    services.prometheus.set("supply_w", "Oslo", sun, always=True)
    async with services.steered() as run:
        later_w = run.snapshot().current.situation.outlook.supply_w[1:, OSLO]
    middles = run.time.began_ms / 1000 + 3600 * (np.arange(1, 24) + 0.5)
    assert later_w == pytest.approx(sun(middles), abs=0.03 * BRIGHT_W)


async def test_a_past_that_prometheus_lacks_is_not_taken_for_darkness():
    services = Services({"planning.horizon_hours": 24, "planning.forecast": "adaptive"})
    services.prometheus.has_past_from = services.wall.unix_time() - 700
    async with services.steered() as run:
        assert run.snapshot().current.situation.outlook.supply_w == pytest.approx(BRIGHT_W)
        assert not run.problems()


@pytest.mark.parametrize("reading", [None, math.nan, math.inf, 1e30])
async def test_a_supply_with_no_usable_reading_counts_as_none_and_is_named(reading):
    services = Services()
    async with services.steered() as run:
        services.prometheus.set("supply_w", "Oslo", reading)
        await run.wind(1)
        assert "supply_w has no reading for Oslo" in run.problems()["reading_missing"]
        assert not run.snapshot().current.situation.outlook.by_row().supply_w[:, OSLO].any()
        assert run.snapshot().report_of(OSLO) is None
        services.prometheus.set("supply_w", "Oslo", BRIGHT_W)
        await run.wind(1)
        assert not run.problems()


async def test_two_series_for_a_site_may_follow_each_other_but_not_overlap():
    services = Services()
    async with services.steered() as run:
        services.prometheus.set("supply_w", "oslo", 700, instance="new")
        await run.wind(1)
        assert "two series for Oslo" in run.problems()["reading_missing"]
        services.prometheus.set("supply_w", "Oslo", None)
        await run.wind(1)
        assert not run.problems()
        assert run.snapshot().report_of(OSLO).supply_w == 700


async def test_a_missing_demand_is_planned_for_at_its_peak_and_never_booked_as_zero():
    services = Services()
    async with services.steered() as run:
        for requests_per_s in (40, 0, None):
            services.prometheus.set("requests_per_s", "Oslo", requests_per_s)
            await run.wind(1)
        assert "requests_per_s has no reading for Oslo" in run.problems()["reading_missing"]
        assert run.snapshot().current.situation.outlook.requests[0, OSLO] >= 40 * 3600
        assert run.snapshot().last_load.requests == pytest.approx((24 + 24 + 40) * 3600)


async def test_with_no_prometheus_from_the_start_all_stays_on_and_the_past_is_read_later():
    services = Services({"readings.machines_ready": None})
    services.prometheus.gone = True
    async with services.steered() as run:
        await run.wind(2)
        assert "prometheus_failing" in run.problems()
        assert services.machines.on == dict.fromkeys(SITES, 4)
        services.prometheus.gone = False
        await run.wind(0.4)
        assert len(run.world.meters["supply_w"].values) > 2 * 288
        assert run.planned_load == dict.fromkeys(SITES, 24)
        await run.wind(1)
        assert services.machines.on == dict.fromkeys(SITES, 2)


async def test_readings_from_an_outage_take_the_place_of_their_stand_ins():
    services = Services()
    async with services.steered() as run:
        services.prometheus.gone = True
        await run.wind(3)
        assert not run.world.meters["supply_w"].values[-3:].any()
        services.prometheus.gone = False
        await run.wind(0.2)
        assert (run.world.meters["supply_w"].values == BRIGHT_W).all()


async def test_a_moment_at_which_a_query_fails_does_not_end_its_reading(caplog):
    services = Services()
    services.prometheus.fails_at = [services.wall.unix_time() + lead for lead in (-86_400, 300)]
    async with services.steered() as run:
        assert "only the last 72 steps were read" in caplog.text
        assert run.planned_load == dict.fromkeys(SITES, 24)
        await run.wind(1)
        assert "prometheus_failing" in run.problems()
        await run.wind(2)
        assert not run.problems()
        assert services.machines.on == dict.fromkeys(SITES, 2)


async def test_requests_from_a_site_that_is_no_client_keep_all_machines_on():
    services = Services({"network.clients": ["Berlin", "Madrid"]})
    services.prometheus.set("requests_per_s", "stats", 5, always=True)
    async with services.steered() as run:
        await run.wind(1)
        assert "'Oslo', which is no client" in run.problems()["demand_unplanned"]
        assert services.machines.on == dict.fromkeys(SITES, 4)
        services.prometheus.set("requests_per_s", "Oslo", 0)
        await run.wind(2)
        assert not run.problems()
        assert services.machines.on["Oslo"] == 1


async def test_the_first_rate_after_a_gap_is_not_trusted():
    services = Services()
    async with services.steered() as run:
        for requests_per_s in (None, 2):
            for site in SITES:
                services.prometheus.set("requests_per_s", site, requests_per_s)
            await run.wind(1)
        assert sum(run.planned_load.values()) == pytest.approx(72)
        await run.wind(1)
        assert sum(run.planned_load.values()) < 10


async def test_a_refused_query_and_a_warning_are_problems_and_the_rest_is_read():
    services = Services({"readings.carbon_g_per_kwh": "carbon"})
    services.prometheus.refused = {"carbon"}
    services.prometheus.warnings = ["a store did not answer"]
    async with services.steered() as run:
        await run.wind(1)
        assert "readings.carbon_g_per_kwh" in run.problems()["prometheus_failing"]
        assert "a store did not answer" in run.problems()["prometheus_warning"]
        outlook = run.snapshot().current.situation.outlook
        assert (outlook.carbon_g_per_kwh == 400).all()
        assert (outlook.supply_w == BRIGHT_W).all()


@pytest.mark.parametrize(
    ("date", "watts", "is_stale"),
    [("10:37", 900, True), ("23:37", 900, True), ("10:37", 0, True), ("23:37", 0, False)],
)
async def test_a_supply_that_does_not_change_is_stale_unless_it_is_night(date, watts, is_stale):
    services = Services({"readings.stale_minutes": 15}, f"2027-06-01T{date}:20Z")
    for site in SITES:
        services.prometheus.set("supply_w", site, lambda times: 1000 + times % 7, always=True)
    async with services.steered() as run:
        services.prometheus.set("supply_w", "Madrid", watts)
        await run.wind(3)
        assert not run.problems()
        await run.wind(1)
        assert ("Madrid" in run.problems().get("reading_stale", "")) == is_stale
        assert run.world.meters["supply_w"].values[-1, MADRID] == 0


async def test_carbon_and_prices_are_planned_by_and_booked():
    queries = {"readings.carbon_g_per_kwh": "carbon", "readings.price_per_kwh": "price"}
    services = Services(queries | {"planning.objective": "cost"})
    services.prometheus.set("carbon", None, 200, always=True)
    for site, price in zip(SITES, (0.3, 0.05, 0.2), strict=True):
        services.prometheus.set("price", site, price, always=True)
        services.prometheus.set("supply_w", site, 0, always=True)
    async with services.steered() as run:
        await run.wind(2)
        assert run.planned_load["Madrid"] == pytest.approx(64)
        energy = run.snapshot().books.energy
    brown_kwh = energy.brown_j.sum(axis=0) / 3.6e6
    assert energy.cost == pytest.approx(brown_kwh * (0.3, 0.05, 0.2))
    assert energy.co2_kg == pytest.approx(brown_kwh.sum() * 0.2)


async def test_metered_draw_is_booked_beside_the_models_and_its_error_is_no_saving():
    services = Services({"readings.draw_w": "draw", "serving.policy": "nearest"})
    for site in SITES:
        services.prometheus.set("supply_w", site, 0, always=True)
    services.prometheus.set("draw", "Oslo", 0.8 * MODELLED_W, always=True)
    async with services.steered() as run, run.client() as client:
        await run.wind(2)
        state = await (await client.get("/api/v1/state")).json()
        blind_brown_j = run.snapshot().books.blind_brown_j["weather-blind"]
    totals, oslo = state["totals"], state["routers"][OSLO]
    assert totals["brown_j"] == pytest.approx(2.8 * MODELLED_W * 600)
    assert totals["model_error"] == pytest.approx(0.25)
    assert (oslo["metered_j"], oslo["modelled_j"]) == pytest.approx((201_600, 252_000))
    assert state["routers"][BERLIN]["metered_j"] is None
    assert blind_brown_j == pytest.approx(totals["brown_j"])


async def test_advice_books_no_draw_that_another_plan_caused():
    services = Services({"readings.draw_w": "draw"})
    services.outputs = Outputs()
    services.prometheus.set("draw", "Oslo", 5000, always=True)
    async with services.steered() as run:
        await run.wind(1)
        assert run.snapshot().books.energy.energy_j == pytest.approx(3 * MODELLED_W * 300)


async def test_the_plan_is_shown_the_real_charge_and_so_are_its_rivals():
    services = Services({"readings.charge_kwh": "charge", "sites.Oslo.battery_kwh": 10})
    services.prometheus.set("charge", "Oslo", 4, always=True)
    async with services.steered() as run:
        snapshot = run.snapshot()
        assert snapshot.current.situation.outlook.stored_j.tolist() == [0, 0, 4 * 3.6e6]
        assert {each.closing.stored_j[OSLO] for each in snapshot.books.blind.values()} == {14.4e6}
        services.prometheus.set("charge", "Oslo", None)
        await run.wind(1)
        assert "charge_kwh has no reading for Oslo" in run.problems()["reading_missing"]
        assert run.snapshot().current.situation.outlook.stored_j[OSLO] > 4 * 3.6e6


async def test_what_only_a_replay_can_do_is_refused_with_a_reason():
    async with Services().steered() as run, run.client() as client:
        for path, change, reason in (
            ("replay", {"paused": True}, "keeps real time"),
            ("settings", {"planning.present": "known"}, "Give forecast"),
            ("settings", {"planning.forecast": "perfect"}, "Give adaptive"),
            ("settings", {"serving.min_machines": 0}, "Give 1"),
        ):
            answer = await client.patch(f"/api/v1/{path}", json=change)
            assert answer.status == 400
            assert reason in (await answer.json())["error"]
        assert (await client.patch("/api/v1/settings", json={"serving.always_on": True})).ok
        await run.wind(1)
        assert run.snapshot().current.plan.pools.machines.tolist() == [4, 4, 4]
