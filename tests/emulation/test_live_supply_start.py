"""What is decided for a testbed on a live supply before anything is built."""

import pytest

from common.errors import InputError
from controller.backends.services.prometheus_access import Access
from controller.scenario.loader import load_scenario
from controller.scenario.real_time import RealTime
from emulation.testbed.launcher.launch import launch, pace_notes
from emulation.testbed.live_supply import LiveSupply
from emulation.testbed.run_folder import RunFolder

WHOLE_HOUR_S = 1_800_000_000


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("default", {"readings.supply_w": "site_supply_watts"})


def supply_of(scenario, step_seconds=None, url="http://127.0.0.1:9090"):
    time = RealTime.beginning(WHOLE_HOUR_S - 1, scenario, step_seconds)
    return LiveSupply(access=Access(url), time=time)


@pytest.mark.parametrize("step_seconds", [None, 0.5])
def test_a_run_that_begins_later_keeps_its_pace_and_takes_the_later_date(scenario, step_seconds):
    early = supply_of(scenario, step_seconds)
    late = early.beginning(WHOLE_HOUR_S + 0.2, scenario)
    assert (late.time.began_ms, late.time.hour_ms) == (1000 * WHOLE_HOUR_S, early.time.hour_ms)
    assert late.time.start.timestamp() == WHOLE_HOUR_S


def test_the_pace_is_told(scenario):
    (note,) = pace_notes(supply_of(scenario).world(scenario))
    assert "A step lasts 3600 s" in note
    assert "--step-seconds" in note


def test_a_prometheus_that_is_named_like_a_router_is_refused(scenario):
    supply = supply_of(scenario, url="http://dallas:9090")
    with pytest.raises(InputError, match="as the testbed names a router"):
        launch(supply.world(scenario), RunFolder("never-started"), 0, print, live_supply=supply)
