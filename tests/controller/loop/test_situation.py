import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from controller.backends.sdn.openflow.compiler import Compiler
from controller.backends.sdn.openflow.layout import default_wiring
from controller.loop.health import Quarantine, Refusal
from controller.loop.situation import avoiding
from controller.planning.planner import make_plan
from tests.support.networks import networks, situation_of, supplies


@given(networks(10), st.sampled_from(["unused", "never", "consolidate"]), st.data())
def test_a_refusing_switch_is_asked_for_no_new_flow_and_then_for_none(network, sleep, data):
    changes = {"routing.alpha": 0.7, "sleep.policy": sleep, "sleep.search_moves": 200}
    router = data.draw(st.integers(0, network.size - 1))
    compiler = Compiler(network, default_wiring(network))
    before = make_plan(situation_of(network, data.draw(supplies(network)), changes))
    situation = situation_of(network, data.draw(supplies(network)), changes, previous=before)

    held = make_plan(avoiding({router: Refusal(Quarantine.HELD, "full")}, situation))
    assert held.paths.joined.all()
    assert np.all(held.links_on[held.paths.links(network)])
    assert (kept := compiler.tables(held)[router]).flows.keys() - kept.optional <= compiler.tables(
        before
    )[router].flows.keys()

    emptied = make_plan(avoiding({router: Refusal(Quarantine.EMPTIED, "full")}, situation))
    assert compiler.tables(emptied)[router].flows == {}
