"""Where a run in real time begins, if its network took a while to assemble."""

from types import SimpleNamespace

import pytest

from common.minutes import WHOLE_HOUR
from controller.daemon.state.real_clock import RealClock
from controller.scenario.loader import load_scenario
from controller.scenario.real_time import RealTime

# This moment is fifty minutes past a whole hour.
LAUNCHED_S = 1_800_000_000 + 50 * 60


@pytest.mark.parametrize(
    ("step_seconds", "assembly_s", "start"),
    [
        (None, 290, (0, 50)),
        (None, 305, (0, 55)),
        (None, 605, (1, 0)),
        (1, 5, (0, 50)),
        (1, 14.5, (2, 0)),
    ],
)
def test_a_first_step_that_is_over_is_left_out(step_seconds, assembly_s, start):
    scenario = load_scenario("default", {"weather.step_minutes": 5})
    time = RealTime.beginning(LAUNCHED_S, scenario, step_seconds)
    empty = SimpleNamespace(load=lambda *_: None)
    wall = SimpleNamespace(unix_time=lambda: LAUNCHED_S + assembly_s)
    clock = RealClock(time, time.dated(scenario), empty, wall, None, WHOLE_HOUR)
    assert clock.next_start == start
