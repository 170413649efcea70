"""The kernel datapath and netem, which many machines lack, in Debian's User-Mode Linux."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

import sunward
from tests.support.tools import ROOT, need, run

SCENARIO = """
network = {topology = "map.csv", clients = ["a"], servers = ["c"]}
supply.capacity = 0
testbed = {datapath = "kernel", shape = true}
demand.requests_per_client_hour = 10
replay.epoch_seconds = 1
"""
VIDEO = ROOT / "examples" / "video"
FAR = {
    "testbed": {"datapath": "kernel", "shape": True},
    "caching.strategy": "none",
    "demand.requests_per_client_hour": 8,
    "replay.epoch_seconds": 1,
}
# The guest takes two to four minutes. This only ends a hang.
LIMIT_S = 600
pytestmark = [pytest.mark.live, pytest.mark.timeout(LIMIT_S + 120)]


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    """What the guest found, and what the simulator gives for its scenario."""
    tmp_path = tmp_path_factory.mktemp("guest")
    # As many caches to each pool and a long way to one, since a busy guest is slow and uneven.
    (star := tmp_path / "star.csv").write_text(
        "from,to,delay_ms\nLosAngeles,Phoenix,3\nLosAngeles,Miami,50\n"
    )
    (sites := tmp_path / "sites.csv").write_text(
        re.sub("(?m)^(Denver|Dallas).*\n", "", (VIDEO / "sites.csv").read_text())
    )
    far = FAR | {"network.topology": str(star), "network.sites": str(sites)}
    (tmp_path / "far.json").write_text(json.dumps(far))
    (tmp_path / "map.csv").write_text("from,to,bw_mbps,delay_ms\na,b,5,20\nb,c,100,5\n")
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    # This also compiles, which the guest would be slow at.
    simulated = sunward.simulate(tmp_path / "scenario.toml", {"weather.hours": 2})
    sunward.simulate(VIDEO / "scenario.toml", far)
    boot = ["mem=1500M", "rootfstype=hostfs", "ro", f"init={Path(__file__).parent / 'boot.sh'}"]
    boot += [f"uml_dir={tmp_path}", "con=null", "con0=null,fd:1", "ssl=null", "quiet"]
    told = [f"FOLDER={tmp_path}", f"CHECKOUT={ROOT}", f"PYTHON={sys.executable}"]
    if compiled := os.environ.get("NUMBA_CACHE_DIR"):
        told.append(f"NUMBA_CACHE_DIR={compiled}")
    console = run(
        need("linux.uml"), *boot, *told, code=None, limit_s=LIMIT_S, start_new_session=True
    ).stdout
    log = tmp_path / "log"
    assert (tmp_path / "found.json").exists(), log.read_text() if log.exists() else console
    found = json.loads((tmp_path / "found.json").read_text())
    print({key: value for key, value in found.items() if key != "result"})
    return found, simulated


def test_a_farther_pool_adds_its_modelled_round_trip_to_the_measured_latency(guest):
    near, far = guest[0]["near"], guest[0]["far"]
    assert (further_ms := far["modelled_ms"] - near["modelled_ms"]) > 30
    assert far["quickest_ms"] - near["quickest_ms"] == pytest.approx(further_ms, rel=0.2)
    assert far["mean_ms"] > far["modelled_ms"]


def test_links_have_their_delay_loss_and_rate_on_the_kernel_datapath(guest):
    found, simulated = guest
    assert found["shaped"] == {"least_ms": pytest.approx(50, rel=0.1), "loss": 0}
    assert found["slower"]["least_ms"] == pytest.approx(130, rel=0.1)
    assert found["lossy"]["loss"] == pytest.approx(1 - 0.75**2, abs=0.15)
    assert found["mbit_s"] == pytest.approx(5, rel=0.2)
    result = sunward.Result(**found["result"])
    assert (result.live.datapath, found["fault_notes"]) == ("kernel", [])
    assert (result.requests, result.failed_requests) == (simulated.requests, 0)
    assert result.brown_kwh == pytest.approx(simulated.brown_kwh)
    assert result.p95_latency_ms > 50
