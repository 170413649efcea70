import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.accounts.ledger import Ledger
from controller.planning.planner import make_plan
from controller.world.grid import GridSeries
from controller.world.network import Network
from tests.support.networks import networks, situation_of, supplies

DIAMOND = Network.of([("c", "a"), ("c", "b"), ("a", "s"), ("b", "s")], ["s"], ["c"])


def booked(network, hours, changes):
    carbon = GridSeries(np.full((1, 8760), 500.0), np.zeros(network.size, dtype=int))
    ledger = Ledger(network, situation_of(network, None, changes).scenario, carbon, carbon)
    situations = [situation_of(network, supply_w, changes) for supply_w in hours]
    return ledger, [
        ledger.book(situation.scenario, make_plan(situation), situation.supply_w)
        for situation in situations
    ]


def test_one_hour_by_hand():
    # The path c-a-s draws 280, 350 and 280 W. With all on, each of the four draws 350 W.
    ledger, _ = booked(DIAMOND, [[400, 100, 0, 80]], {})
    assert ledger.account.totals.brown_j.sum(axis=0).tolist() == [0, 0, 280 * 3600, 200 * 3600]
    assert ledger.account.totals.green_j.sum(axis=0).tolist() == [350 * 3600, 0, 0, 80 * 3600]
    assert ledger.account.totals.baseline_brown_j == pytest.approx((250 + 350 + 270) * 3600)
    assert ledger.account.totals.co2_kg == pytest.approx(0.24)
    assert ledger.account.totals.curtailed_j == 150 * 3600


def test_caches_and_servers_are_booked_apart():
    ledger, _ = booked(DIAMOND, [[0] * 4], {"power.cache_w": 10, "power.server_w": 100})
    assert (ledger.account.totals.brown_j.sum(axis=1) / 3600).tolist() == pytest.approx(
        [910, 30, 100]
    )


def test_transitions_and_wake_energy():
    ledger, entries = booked(DIAMOND, [[1, 0, 0, 0], [0, 1, 0, 0]], {"sleep.wake_energy_j": 36_000})
    assert ledger.account.totals.transitions == 2
    assert [entry.draw_w.sum() for entry in entries] == pytest.approx([910, 920])


def test_a_battery_carries_the_surplus_into_the_night():
    changes = {"battery": {"capacity_kwh": 0.1, "efficiency": 0.8, "routers": ["c"]}}
    _, (day, night) = booked(DIAMOND, [[0, 0, 380, 380], [0] * 4], changes)
    assert day.balance.stored_j.tolist() == [0, 0, 80 * 3600, 0]
    assert night.balance.brown_w.tolist() == [350, 0, 200, 280]


@given(networks(), st.floats(0, 3), st.floats(0, 900), st.floats(0.1, 1), st.data())
def test_energy_balances_with_batteries(network, kwh, power_w, efficiency, data):
    hours = data.draw(st.lists(supplies(network), min_size=1, max_size=6))
    battery = {"capacity_kwh": kwh, "power_w": power_w, "efficiency": efficiency}
    ledger, entries = booked(network, hours, {"battery": battery, "power.cache_w": 9})
    for entry in entries:
        assert min(part.min() for part in entry.balance) >= 0
        assert max(entry.balance.charge_w.max(), entry.balance.discharge_w.max()) <= power_w
        assert entry.balance.stored_j.max() <= kwh * 3.6e6 + 1e-3
    losses_j = ledger.account.totals.charged_j * (1 - efficiency)
    spent_j = (
        ledger.account.totals.green_j.sum()
        + ledger.account.totals.curtailed_j
        + ledger.account.closing.stored_j.sum()
        + losses_j
    )
    assert spent_j == pytest.approx(np.sum(hours) * 3600, abs=1e-3)
