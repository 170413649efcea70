import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from controller.design import redirect
from controller.world.demand.popularity import popularity


@pytest.mark.parametrize("z", [0, 0.5, 1])
def test_redirection_follows_the_zipf_law(z):
    found = sunward.plan_redirect(z=z, servers=10, requests=100_000, connection_s=1, slowdown=0)
    law = popularity("zipf", 10, z)
    assert np.array(found.choices) / 100_000 == pytest.approx(law, abs=0.005)
    # Little's law: 100 requests a second, of 1 s each, over 500 connections.
    assert found.utilisation == pytest.approx(law * 100 / 500, rel=0.08)


def test_unbalancing_costs_time_and_saves_energy():
    even, skewed = (sunward.plan_redirect(z=z, requests=100_000) for z in (0, 1))
    assert skewed.mean_response_s > even.mean_response_s
    assert skewed.servers_needed < even.servers_needed
    assert skewed.energy_savings > even.energy_savings


def test_no_server_holds_more_than_its_connections():
    found = sunward.plan_redirect(servers=2, connections=3, requests=5000)
    assert found.refused_requests > 4000
    assert max(found.utilisation) <= 1


@given(st.integers(1, 40), st.floats(0, 3), st.floats(0, 30))
def test_powering_off_never_overloads_the_rest(servers, z, load):
    needed = redirect.servers_needed(servers, z, load, 0.05)
    shares = redirect.shares(needed, z, load)
    assert shares.sum() == pytest.approx(1)
    assert load * shares.max() <= max(0.9, load / servers) + 1e-9
