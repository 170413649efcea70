import numpy as np
import pytest

import sunward
from controller.planning.routing import shortest
from sunward.policy import Serving, Strategy
from tests.support.plugins import plugged

SHORT = {"weather.hours": 2}


def one_server(situation, reach, *, server: int = 0):
    return Serving(np.eye(3)[[server] * 7])


def test_a_plug_ins_own_key_can_be_swept():
    with plugged("serving.policy", one_server) as changes:
        scenario = sunward.load_scenario("default", changes | SHORT)
        swept = sunward.sweep(scenario, {"plugins.mine.server": [0, 1, 2]}, jobs=1)
    assert len({point.result.mean_round_trip_ms for point in swept.points}) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"plugins.mine.sever": 1},
            "plugins.mine.sever: is not a key of that policy. Did you mean 'server'",
        ),
        ({"plugins.mine.server": "x"}, "plugins.mine.server: x should be a valid integer"),
        ({"plugins.nine.server": 1}, "is not an installed plug-in. Did you mean 'mine'"),
        ({"plugins.follow.server": 1}, "It has no keyword-only argument"),
        ({"placement.policy": "redirect"}, "chooses the servers itself"),
    ],
)
def test_a_wrong_key_is_refused(change, message):
    with (
        plugged("serving.policy", one_server) as changes,
        pytest.raises(sunward.InputError, match=message),
    ):
        sunward.load_scenario("default", changes | change)


def test_a_strategy_has_keys_too():
    class Deep(Strategy):
        def __init__(self, *, depth: int):
            self.depth = depth

        def admits(self, visit, already_cached):
            return visit.position < self.depth

    with plugged("caching.strategy", Deep) as changes:
        with pytest.raises(sunward.InputError, match=r"plugins\.mine\.depth: is missing"):
            sunward.load_scenario("default", changes)
        none, some = (
            sunward.simulate("default", changes | SHORT | {"plugins.mine.depth": depth})
            for depth in (0, 1)
        )
    assert none.hit_rate == 0 < some.hit_rate


def test_even_a_routing_plug_in_can_see_forecasts_carbon_charge_and_load():
    seen = []

    def curious(network, graph, green_ratio, alpha, *, situation):
        seen.append(situation.outlook)
        return shortest.route(network, graph, green_ratio, alpha)

    with plugged("routing.policy", curious) as changes:
        result = sunward.simulate("cdn", changes | {"weather.hours": 14, "sleep.policy": "unused"})
    last, before = seen[-1], result.hourly[-2]
    assert last.supply_w.shape == last.carbon_g_per_kwh.shape == (24, 26)
    assert 0 < last.stored_j.sum() <= last.battery_j.sum()
    assert last.measured.by_server.sum() == pytest.approx(before.requests * (1 - before.hit_rate))
