"""The accounts of runs in steps of minutes."""

import numpy as np
import pytest

import sunward
from tests.support.minutes import epochs_of, gusts, small

BATTERY = {"battery": {"capacity_kwh": 0.2, "power_w": 600, "efficiency": 0.8}}
INTERVAL = "planning.interval_minutes"


@pytest.mark.parametrize("present", ["known", "forecast"])
def test_under_hourly_files_and_plans_a_shorter_step_changes_little(present):
    keys = {"weather.hours": 18, "sleep.policy": "unused", "planning.present": present}
    # Enough requests, and no caches, keep the chance of single draws out of the comparison.
    keys |= {"caching.strategy": "none", INTERVAL: 60, "planning.horizon_hours": 6}
    hourly, fine = (
        sunward.simulate("cdn", keys | {"weather.step_minutes": step}, hourly=False)
        for step in (60, 5)
    )
    assert min(hourly.brown_kwh, hourly.stored_kwh) > 10
    assert fine.brown_kwh == pytest.approx(hourly.brown_kwh, rel=0.005)
    assert (fine.requests, fine.hours) == (hourly.requests, 18)


@pytest.mark.parametrize("interval", [5, 25, 120])
def test_steps_add_up_to_hours_and_hours_to_the_run(tmp_path, interval):
    random = np.random.default_rng(1)
    series = {kind: {"s": random.uniform(10, 500, 36)} for kind in ("carbon", "price")}
    series["demand"] = {"c": 120 * random.integers(2, 16, 36)}
    keys = BATTERY | {INTERVAL: interval, "serving.start_j": 20_000, "sleep.wake_energy_j": 9000}
    result = sunward.simulate("default", small(tmp_path, keys, **series), steps=True)

    def by_step(key):
        return np.reshape([getattr(step, key) for step in result.steps], (3, 12))

    def by_hour(key):
        return np.array([getattr(hour, key) for hour in result.hourly])

    energies = "green", "brown", "baseline_brown", "stored", "curtailed"
    for key in (*(f"{name}_kwh" for name in energies), "co2_kg", "cost"):
        assert by_step(key).sum(axis=1) == pytest.approx(by_hour(key))
        assert by_hour(key).sum() == pytest.approx(getattr(result, key)) != 0
    for key in ("machines_powered", "routers_awake"):
        assert by_step(key).mean(axis=1) == pytest.approx(by_hour(key))
        assert by_hour(key).mean() == pytest.approx(getattr(result, key))
    assert by_step("pool_requests").ravel() == pytest.approx(series["demand"]["c"] / 12)
    assert by_hour("requests").sum() == result.requests == series["demand"]["c"].sum() / 12
    assert (by_step("overloaded_pools") > 0).mean() == pytest.approx(result.overloaded_share) != 0
    assert by_step("starts").sum() / 20 * 8 == pytest.approx(result.starts_per_machine_day) != 0
    for key in ("supply_kwh", "brown_kwh"):
        of_sites = sum(getattr(site, key) for site in result.sites.values())
        assert by_step(key).sum() == pytest.approx(of_sites)
    assert by_step("step").ravel().tolist() == list(range(36))
    assert (by_step("hour") * 60 + by_step("minute")).ravel().tolist() == list(range(0, 180, 5))


@pytest.mark.parametrize("interval", [5, 25, 60])
def test_each_site_conserves_energy_in_every_step(tmp_path, interval):
    keys = BATTERY | {INTERVAL: interval, "planning.present": "forecast", "weather.hours": 2}
    supply = gusts(2)
    booked = [each.scored.entry.steps for each in epochs_of(small(tmp_path, keys, supply=supply))]
    draw_w = np.vstack([steps.draw_w for steps in booked])
    brown_w, charge_w, discharge_w, curtailed_w, stored_j = np.hstack(
        [steps.balance for steps in booked]
    )
    supply_w = np.column_stack(list(supply.values()))
    assert supply_w + discharge_w + brown_w == pytest.approx(
        draw_w + charge_w + curtailed_w, abs=0.01
    )
    gained_j = np.diff(stored_j, axis=0, prepend=0)
    assert gained_j == pytest.approx((0.8 * charge_w - discharge_w) * 300, abs=1e-6)
    assert (stored_j.min(), stored_j.max()) == pytest.approx((0, 0.2 * 3.6e6))
    assert (charge_w.max(), discharge_w.max()) == pytest.approx((600, 600))


def extra_j_by_step(changes, key):
    """What each step draws more once that key is 36,000 J, and the run with it."""
    free, costly = (
        sunward.simulate("default", changes | {key: joules}, steps=True) for joules in (0, 36_000)
    )
    kwh = [[step.green_kwh + step.brown_kwh for step in run.steps] for run in (free, costly)]
    return (np.diff(kwh, axis=0)[0] * 3.6e6).round(3), costly


@pytest.mark.parametrize("interval", [5, 15, 60])
def test_a_waking_is_booked_once_in_the_step_that_has_it(tmp_path, interval):
    sunny_first = np.repeat([900, 0], 12)
    supply = gusts(2) | {"a": sunny_first, "b": 900 - sunny_first}
    keys = {INTERVAL: interval, "weather.hours": 2, "serving.policy": "even"}
    extra_j, result = extra_j_by_step(small(tmp_path, keys, supply=supply), "sleep.wake_energy_j")
    assert extra_j.tolist() == [0] * 12 + [36_000] + [0] * 11
    assert result.power_transitions == 2


@pytest.mark.parametrize("interval", [5, 15, 60])
def test_a_start_is_booked_once_in_the_step_that_has_it(tmp_path, interval):
    # From 1:20 on, each pool needs 5 machines in place of 2.
    demand = {"c": np.repeat([240, 720], [16, 8])}
    keys = {INTERVAL: interval, "weather.hours": 2, "serving.policy": "even"}
    extra_j, result = extra_j_by_step(small(tmp_path, keys, demand=demand), "serving.start_j")
    starts = np.array([step.starts for step in result.steps])
    assert extra_j.tolist() == (36_000 * starts).tolist()
    assert starts[16] == 6


@pytest.mark.parametrize("interval", [5, 25, 60])
def test_an_hour_over_a_limit_counts_once_however_many_of_its_steps_are(tmp_path, interval):
    rates = np.full(36, 600)
    rates[[1, 2, 7, 11, 30]] = 1920
    changes = small(tmp_path, {INTERVAL: interval, "serving.policy": "even"}, demand={"c": rates})
    result = sunward.simulate("default", changes | {"planning.forecast": "perfect"})
    assert [hour.hours_over_limits for hour in result.hourly] == [1, 0, 1]
    assert [hour.overloaded_share for hour in result.hourly] == pytest.approx([4 / 12, 0, 1 / 12])
    assert (result.hours_over_limits, result.overloaded_share) == (2, pytest.approx(5 / 36))
    assert any("max_utilisation was broken for 25 minutes" in note for note in result.notes)
