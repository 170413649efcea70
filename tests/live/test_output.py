"""Measured output, fed to a live testbed."""

from tests.support.faults import answering, healthy, kill
from tests.support.lab import running
from tests.support.output import saved, table
from tests.support.tools import eventually

POOLS = ["Chicago", "Dallas"]


def step(lab):
    """Each pool's supply in watts, and the requests that it really served in the next hour."""
    before = {pool["name"]: pool["served"] for pool in lab.state()["pools"]}
    lab.replay(step=True)
    eventually(lambda: lab.api.get("/history")["hours"][-1]["booked"], 90)
    state = lab.state()
    supply_w = {router["name"]: router["supply_w"] for router in state["routers"]}
    served = {pool["name"]: pool["served"] - before[pool["name"]] for pool in state["pools"]}
    return [round(supply_w[name]) for name in POOLS], [served[name] for name in POOLS]


def test_a_feed_of_zeros_moves_a_pools_load_and_outlives_a_restart(tmp_path):
    changes = {
        "replay": {"paused": True, "epoch_seconds": 0.5},
        "weather.utc_offset": 0,
        "weather.hours": 24,
        "supply.file": saved(tmp_path, "o.csv", table("Chicago (kW),Dallas (kW)", ["3,30"] * 24)),
        "network": {"servers": POOLS, "clients": ["Dallas", "Houston"]},
        "serving": {"policy": "follow", "machines": 30},
        "caching.strategy": "none",
        "sleep.policy": "never",
    }
    with running(changes) as lab:
        eventually(lambda: lab.api.get("/history")["hours"][-1]["booked"], 90)
        supply_w, (chicago, dallas) = step(lab)
        assert supply_w == [3000, 30_000]
        assert dallas > chicago
        zeros = saved(tmp_path, "zeros.csv", table("output_kw", [0] * 24))
        assert "New output" in lab.cli("feed", zeros, "--router", "Dallas").stdout
        supply_w, (after, _) = step(lab)
        assert supply_w == [3000, 0]
        assert after > chicago + 20
        kill(lab, "controller")
        eventually(lambda: answering(lab), 60)
        healthy(lab)
        assert "zeros.csv (output)" in lab.cli("feed", "--list").stdout
        supply_w, (again, _) = step(lab)
        assert supply_w == [3000, 0]
        assert again > chicago + 20
        lab.cli("feed", "--undo")
        assert step(lab)[0] == [3000, 30_000]
