import numpy as np
import pytest

from controller.accounts.ledger import Ledger
from controller.planning.planner import make_plan
from tests.support.networks import situation_of, world_of


def test_the_baseline_lives_on_the_charge_of_its_own_batteries(tmp_path):
    (diamond := tmp_path / "diamond.csv").write_text("source,target\nc,a\nc,b\na,s\nb,s\n")
    (sites := tmp_path / "sites.csv").write_text(
        "name,latitude,longitude\na,40,-90\nb,41,-90\nc,40,-91\ns,41,-89\n"
    )
    network = {"topology": str(diamond), "sites": str(sites), "servers": ["s"], "clients": ["c"]}
    battery = {"capacity_kwh": 1, "efficiency": 0.8, "routers": ["c"]}
    world = world_of({"network": network, "battery": battery})
    ledger, c = Ledger.of(world), world.network.names.index("c")

    def brown_w(supply_w):
        """At c: ours, and the baseline's."""
        situation = situation_of(world.network, np.full(4, supply_w))
        entry = ledger.book(world.scenario, make_plan(situation), situation.supply_w)
        return pytest.approx([entry.balance.brown_w[c], entry.baseline.brown_w[c]])

    # With one link on c draws 280 W, and with both 350 W. So 480 W store 160 Wh and 104 Wh.
    assert brown_w(480) == [0, 0]
    assert brown_w(0) == [280 - 160, 350 - 104]
    assert brown_w(0) == [280, 350]
