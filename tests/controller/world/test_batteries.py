"""One hour of a battery of 1 kWh that takes or gives 600 W, and keeps 80% of what it takes."""

import numpy as np
import pytest

from tests.support.networks import world_of

WH = 3600


@pytest.fixture(scope="module")
def batteries():
    return world_of({"battery": {"capacity_kwh": 1, "power_w": 600, "efficiency": 0.8}}).batteries


def hour(batteries, draw_w, supply_w, stored_wh):
    """At one site: the watts that are brown, taken, given and curtailed, and the Wh left."""
    each = np.ones_like(batteries.capacity_j)
    found = batteries.balance(draw_w * each, supply_w * each, stored_wh * WH * each)
    watts = found.brown_w, found.charge_w, found.discharge_w, found.curtailed_w
    return pytest.approx([*(part[0] for part in watts), found.stored_j[0] / WH])


def test_a_nearly_full_battery_takes_its_room_and_the_loss_on_top(batteries):
    # Room for 200 Wh takes 200 / 0.8 = 250 W of the 500 W that are spare.
    assert hour(batteries, 100, 600, stored_wh=800) == [0, 250, 0, 250, 1000]


def test_a_nearly_empty_battery_gives_all_it_has_with_no_loss(batteries):
    assert hour(batteries, 600, 100, stored_wh=200) == [300, 0, 200, 0, 0]


def test_a_battery_takes_and_gives_no_more_than_its_power(batteries):
    assert hour(batteries, 100, 1000, stored_wh=0) == [0, 600, 0, 300, 480]
    assert hour(batteries, 1000, 100, stored_wh=1000) == [300, 0, 600, 0, 400]
