"""A plug-in file on a testbed that has the user's name and port."""

import socket

import pytest

import sunward
from tests.support.lab import fresh_name
from tests.support.tools import ROOT, sunward_json

NEVER = """
from sunward.policy import Strategy

class hoard_nothing(Strategy):
    def admits(self, visit, already_cached):
        return False
"""


def test_it_plans_live_as_it_does_simulated(tmp_path, monkeypatch):
    monkeypatch.setenv("SUNWARD_NAME", name := fresh_name())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (strategy := tmp_path / "strategy.py").write_text(NEVER)
    files = [ROOT / "examples" / "greenest.py", strategy]
    changes = {"serving.policy": "greenest", "caching.strategy": "hoard-nothing"}
    changes |= {"weather.hours": 2, "replay.epoch_seconds": 0.2, "demand.catalogue": 20}
    changes |= {"demand.requests_per_client_hour": 10}
    scenario = sunward.load_scenario(ROOT / "examples/video/scenario.toml", changes, plugins=files)
    with sunward.testbed(scenario, hours=2, port=port) as lab:
        lab.step()
        assert (lab.name, lab.url) == (name, f"http://127.0.0.1:{port}")
        assert sunward_json("status")["problems"] == []
    live, simulated = lab.result(), sunward.simulate(scenario)
    assert (live.requests, live.hit_rate) == (simulated.requests, 0)
    assert live.brown_kwh == pytest.approx(simulated.brown_kwh)
    assert live.sites["Miami"].requests == simulated.sites["Miami"].requests
