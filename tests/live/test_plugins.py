"""Plug-ins, as files and as functions, on a testbed that has the user's name and port."""

import os
import signal
import socket
import stat

import psutil
import pytest

import sunward
from emulation.testbed.run_folder import RunFolder
from tests.support.faults import answering
from tests.support.lab import fresh_name
from tests.support.learners import forgetful, taking_turns
from tests.support.tools import ROOT, eventually, sunward_json

CACHING = """
from sunward.policy import LeastRecentlyUsed, Strategy

class hoard_nothing(Strategy):
    def admits(self, visit, already_cached):
        return False

class oldest(LeastRecentlyUsed): ...
"""


def by_site(result):
    return {name: site.requests for name, site in result.sites.items()}


def test_a_policy_with_memory_plans_across_a_kill_as_it_does_simulated(tmp_path, monkeypatch):
    monkeypatch.setenv("SUNWARD_NAME", name := fresh_name())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (caching := tmp_path / "caching.py").write_text(CACHING)
    changes = {"caching.strategy": "hoard-nothing", "caching.eviction": "oldest"}
    changes |= {"weather.hours": 4, "replay.epoch_seconds": 0.2, "demand.catalogue": 20}
    changes |= {"demand.requests_per_client_hour": 30, "serving.policy": "taking-turns"}
    plugins = [taking_turns, forgetful, caching]
    video = ROOT / "examples/video/scenario.toml"
    scenario = sunward.load_scenario(video, changes, plugins=plugins)
    with sunward.testbed(scenario, hours=4, port=port) as lab:
        lab.step()
        assert (lab.name, lab.url) == (name, f"http://127.0.0.1:{port}")
        assert stat.S_IMODE((RunFolder(name).path / "plugins.json").stat().st_mode) == 0o600
        os.kill(killed := sunward_json("status")["controller_pid"], signal.SIGKILL)
        eventually(lambda: not psutil.pid_exists(killed))
        eventually(lambda: (state := answering(lab)) and state["problems"] == [], 60)
        lab.step(2)
    live, simulated = lab.result(), sunward.simulate(scenario)
    assert (live.requests, live.hit_rate) == (simulated.requests, 0)
    assert live.brown_kwh == pytest.approx(simulated.brown_kwh)
    assert live.inputs == simulated.inputs
    blank = sunward.simulate(scenario, {"serving.policy": "forgetful"})
    assert by_site(live) == by_site(simulated) != by_site(blank)
