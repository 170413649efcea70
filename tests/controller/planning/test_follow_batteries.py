"""How `follow` shares 80 requests between two sites with batteries. One request takes 28.75 W."""

from dataclasses import replace

import numpy as np
import pytest

from controller.planning.planner import make_plan
from controller.world.network import Network
from tests.support.networks import situation_of

# A client at c, with a server 1 ms away at n and one 10 ms away at f. Numbered c, f, n.
LINE = Network.of([("c", "f"), ("c", "n")], ["f", "n"], ["c"], {("c", "f"): 10, ("c", "n"): 1})
POOLS = {"serving.machines": 20, "demand.requests_per_client_hour": 80, "serving.policy": "follow"}
ROUTER_W, REQUEST_W, KWH = 280, 28.75, 3.6e6


def loads(spare_w, stored_kwh, size_kwh, power_w, hours=1):
    """Each pair is for the far site and the near. `spare_w` is what its router leaves over."""
    supply_w = np.array([0, *spare_w]) + ROUTER_W
    battery = {"battery.capacity_kwh": max(size_kwh), "battery.power_w": power_w}
    situation = situation_of(LINE, supply_w, POOLS | battery)
    outlook = replace(
        situation.outlook,
        supply_w=np.tile(situation.supply_w, (hours, 1)),
        carbon_g_per_kwh=np.ones((hours, 3)),
        requests=np.full((hours, 1), 80.0),
        stored_j=np.array([0, *stored_kwh]) * KWH,
        battery_j=np.array([0, *size_kwh]) * KWH,
    )
    plan = make_plan(replace(situation, foreseen=outlook))
    return pytest.approx(plan.pools.load.by_server.tolist(), abs=1e-4)


def test_a_full_battery_draws_only_the_load_that_its_power_can_carry():
    assert loads((0, 0), (30, 0), (30, 0), power_w=32 * REQUEST_W) == [32, 48]


def test_an_empty_battery_is_left_only_the_supply_that_its_power_can_take():
    # Either site could serve all 80. The near one sends 24 away, to charge with their power.
    assert loads((80 * REQUEST_W,) * 2, (0, 0), (0, 30), power_w=24 * REQUEST_W) == [24, 56]


@pytest.mark.parametrize(
    ("stored_kwh", "size_kwh", "expected"),
    [((60, 6), (100, 10), [80, 0]), ((6, 60), (10, 100), [0, 80])],
)
def test_of_two_batteries_as_full_the_one_that_demand_would_soon_empty_is_spared(
    stored_kwh, size_kwh, expected
):
    # Half of the demand is 1.15 kWh an hour. Over two hours that leaves them 58% and 43% full.
    assert loads((0, 0), stored_kwh, size_kwh, power_w=9000, hours=2) == expected
