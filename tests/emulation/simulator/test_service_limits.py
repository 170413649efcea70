"""The limits on a whole run, which are the risk of overload and the budget for the round trip."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunward
from common.minutes import WHOLE_HOUR
from controller.planning.track_record import TrackRecord
from controller.world.pools import Load
from emulation.simulator.epochs import epochs
from tests.support.networks import world_of

# Requests are drawn at random, so a pool's load misses its forecast by about a tenth.
PLAIN = {
    "sleep.policy": "never",
    "routing.policy": "fastest",
    "caching.strategy": "none",
    "planning.horizon_hours": 1,
    "planning.present": "forecast",
}


def simulated(changes, hourly=False):
    return sunward.simulate("cdn", PLAIN | changes, hourly=hourly)


@pytest.fixture(scope="module")
def noisy_demand(tmp_path_factory):
    """Two sites' demand for 600 hours, which strays from its daily curve by about a tenth."""
    random, file = np.random.default_rng(3), tmp_path_factory.mktemp("demand") / "demand.csv"
    times = np.datetime64("2001-04-06T00:00") + np.arange(600) * np.timedelta64(1, "h")
    curve = 180 + 60 * np.sin(np.arange(600) * np.pi / 12)
    rows = [
        f"{time},{site},{rate * random.lognormal(0, 0.1):.0f}"
        for time, rate in zip(times, curve, strict=True)
        for site in ("Chicago", "Denver")
    ]
    file.write_text("\n".join(["time,site,requests_per_hour", *rows]))
    return {"demand.file": str(file), "network.clients": ["Chicago", "Denver"]}


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["follow", "nearest"])
def test_a_stated_risk_is_kept_and_not_wasted(noisy_demand, policy):
    changes = noisy_demand | {"weather.hours": 600, "serving.policy": policy}
    free, loose, tight = (
        simulated(changes | {"serving.overload_risk": risk}) for risk in ("none", 0.05, 0.01)
    )
    assert free.overloaded_share > 0.15
    assert 0.025 < loose.overloaded_share <= 0.05
    assert tight.overloaded_share <= 0.01
    assert loose.overloaded_share == loose.hours_over_limits / 600
    assert any(note.endswith("That is within serving.overload_risk.") for note in loose.notes)


@pytest.mark.parametrize("spread", [0.02, 0.2])
@pytest.mark.parametrize("law", ["normal", "laplace"])
def test_the_headroom_follows_the_size_of_the_errors(law, spread):
    errors = getattr(np.random.default_rng(1), law)(0, spread, 1400)
    machines = world_of({"serving.overload_risk": 0.05}, "cdn").machines
    record, left = TrackRecord(), []
    for error in errors:
        left.append(record.risk.headroom(np.array([0.05]))[0])
        planned = machines.capacity / (1 + left[-1])
        load = Load(0, planned * (1 + error))
        overloaded_hours = int(machines.overloaded(load.by_server).any())
        record = record.after(machines, WHOLE_HOUR, planned, load, overloaded_hours)
    assert 0.04 < record.risk.overloads / 1400 <= 0.05
    assert np.mean(left[400:]) == pytest.approx(np.quantile(errors, 0.95), rel=0.2)


def test_a_risk_that_the_pools_are_too_small_for_is_reported():
    result = simulated({"serving.machines": 8, "serving.overload_risk": 0.01, "weather.hours": 48})
    hours = round(48 * result.overloaded_share)
    assert hours > 5
    note = f"was not kept: a pool was overloaded in {hours} hours, and it allows 0.5."
    assert f"serving.overload_risk {note}" in result.notes


@settings(max_examples=8, deadline=None)
@given(st.floats(3.3, 9), st.sampled_from(["known", "usual"]), st.integers(1, 12))
def test_a_budget_is_kept_whenever_the_run_ends(budget_ms, weather, month):
    changes = {"serving.mean_round_trip_ms": budget_ms, "planning.weather": weather}
    changes |= {"weather.hours": 36, "weather.start": f"{month:02}-10T00:00"}
    hours = simulated(changes | {"demand.requests_per_client_hour": 30}, hourly=True).hourly
    spent = np.cumsum([hour.mean_round_trip_ms * hour.requests for hour in hours])
    means_ms = spent / np.cumsum([hour.requests for hour in hours])
    # A few requests by turn do not match their shares, so the first hours are left out.
    assert means_ms[12:].max() <= budget_ms * 1.02


@pytest.mark.slow
def test_a_budget_is_spent_in_the_hours_in_which_it_saves_most():
    changes = {"weather.hours": 336}
    nearest, budgeted, free = (
        simulated(changes | keys, hourly=True)
        for keys in ({"serving.policy": "nearest"}, {"serving.mean_round_trip_ms": 5}, {})
    )
    assert 4.8 < budgeted.mean_round_trip_ms <= 5.1 < free.mean_round_trip_ms
    hourly_ms = [hour.mean_round_trip_ms for hour in budgeted.hourly]
    assert min(hourly_ms) < 3.5 < 7 < max(hourly_ms)
    # It gets a larger share of the free plan's saving than it takes of its added round trip.
    saved, spent = (
        (getattr(budgeted, key) - getattr(nearest, key))
        / (getattr(free, key) - getattr(nearest, key))
        for key in ("brown_kwh", "mean_round_trip_ms")
    )
    assert saved > 1.5 * spent


def test_a_budget_that_cannot_be_kept_is_reported_and_the_nearest_pools_serve():
    changes = {"weather.hours": 24}
    result = simulated(changes | {"serving.mean_round_trip_ms": 1})
    nearest = simulated(changes | {"serving.policy": "nearest"})
    assert result.mean_round_trip_ms == pytest.approx(nearest.mean_round_trip_ms, rel=0.01)
    (note,) = (note for note in result.notes if note.startswith("serving.mean_round_trip_ms"))
    assert note.startswith("serving.mean_round_trip_ms was not kept: the mean was 3.")
    assert note.endswith("and it allows 1.00.")


def test_a_warm_up_saves_nothing_for_the_run_to_spend():
    changes = {"serving.mean_round_trip_ms": 40, "weather.warmup_hours": 5}
    *_, first = epochs(world_of(PLAIN | changes, "cdn"), range(-5, 1))
    budget = first.situation.outlook.record.budget
    assert (budget.hours, budget.allowed_ms, budget.spent_ms) == (0, 0, 0)


def test_the_95th_percentile_is_that_of_the_requests_round_trips():
    world = world_of(PLAIN | {"weather.hours": 24}, "cdn")
    trips_ms = [
        np.repeat(plan.paths.round_trip_ms(world.network), outcome.missed.ravel())
        for _, plan, outcome, _ in epochs(world, range(24))
    ]
    result = simulated({"weather.hours": 24}, hourly=True)
    for found, of in ((result, np.concatenate(trips_ms)), (result.hourly[7], trips_ms[7])):
        exact_ms = np.quantile(of, 0.95, method="inverted_cdf")
        assert found.p95_round_trip_ms == pytest.approx(exact_ms, abs=0.05)
