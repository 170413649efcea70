"""A testbed in steps of five minutes."""

import csv

import numpy as np
import pytest

import sunward
from emulation.simulator.run import run as simulate
from tests.support.networks import world_of
from tests.support.output import START, saved, table

POOLS = ["Chicago", "Dallas"]


def test_a_cloud_of_a_quarter_hour_moves_requests_away_and_back_as_simulated(tmp_path):
    cloud = table("Dallas (kW)", [0] * 3, START.replace(hour=1, minute=20), minutes=5)
    cloud = saved(tmp_path, "cloud.csv", cloud)
    changes = {
        "replay": {"paused": True, "epoch_seconds": 1},
        "weather": {"utc_offset": 0, "hours": 2, "step_minutes": 5, "warmup_hours": 0},
        "demand": {"requests_per_client_hour": 120, "warmup_hours": 0},
        "supply.file": saved(tmp_path, "o.csv", table("Chicago (kW),Dallas (kW)", ["0,30"] * 24)),
        "network": {"servers": POOLS, "clients": ["Dallas", "Houston"]},
        "serving": {"policy": "follow", "machines": 40, "idle_w": 200, "full_w": 400},
        # Chicago has no supply, and takes the load only when its thrifty machines make up for that.
        "sites": {"Chicago": {"idle_w": 50, "full_w": 100}},
        "caching.strategy": "none",
        "sleep.policy": "never",
    }
    kept = tmp_path / "kept"
    with sunward.testbed("default", changes, results=kept) as lab:
        lab.feed(cloud)
        served = [[pool["served"] for pool in lab.state()["pools"]]]
        for _ in range(12):
            lab.step_epoch()
            served.append([pool["served"] for pool in lab.state()["pools"]])
        live = lab.result()
        lab.step(1)
    chicago, dallas = np.diff(served, axis=0).T
    print("Dallas", dallas.tolist(), "Chicago", chicago.tolist())
    assert dallas.tolist() == [20] * 4 + [0] * 3 + [20] * 5
    assert (chicago + dallas).tolist() == [20] * 12

    fed = changes | {"events": [{"hour": 1, "feed": cloud}]}
    simulated = simulate(world_of(fed), steps=True)
    print("joules", [(r.brown_kwh * 3.6e6, r.green_kwh * 3.6e6) for r in (live, simulated)])
    for ours, theirs in zip(live.steps, simulated.steps, strict=True):
        assert ours.model_dump(exclude={"time"}) == pytest.approx(
            theirs.model_dump(exclude={"time"})
        )
    assert live.brown_kwh == pytest.approx(simulated.brown_kwh, rel=1e-9)
    assert live.green_kwh == pytest.approx(simulated.green_kwh, rel=1e-9)

    result = sunward.load_result(kept)
    assert (result.hours, len(result.hourly), result.failed_requests) == (3, 3, 0)
    with (kept / "steps.csv").open() as file:
        assert [int(row["step"]) for row in csv.DictReader(file)] == list(range(36))
