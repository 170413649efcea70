import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from controller.design import redirect
from controller.design.redirect import network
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


SMALL = {"routers": 30, "servers": 5, "client_groups": 5, "objects": 200, "site_gb": 0.004}


def on_network(**changes):
    return sunward.plan_redirect("network", **SMALL | {"requests": 20_000} | changes)


def test_with_no_queue_a_response_is_its_trips_and_its_sending():
    alone = {"servers": 1, "client_groups": 1, "objects": 1, "site_gb": 1e-6, "interval_s": 10}
    hops = network._routes(30, 3, 1).hops[1, 2]
    found = on_network(**alone, cache_share=1)
    # An object of 8,000 bits is one packet, which each link must send whole.
    assert found.mean_response_s == pytest.approx(hops * (4 * 0.005 + 8000 / 6e6), rel=0.001)
    assert found.utilisation[0] == pytest.approx(hops * (0.005 + 8000 / 6e6) / 10 / 500, rel=0.03)


def test_response_time_comes_from_the_links_and_not_from_slowdown():
    even, skewed = (on_network(z=z, interval_s=0.02) for z in (0, 3))
    assert skewed.mean_response_s > 1.5 * even.mean_response_s
    assert skewed.busiest_link > even.busiest_link
    assert on_network(z=0, interval_s=0.02, slowdown=9) == even


def test_cooperation_spares_the_origins_link():
    alone, together = (
        on_network(z=0, interval_s=0.015, cooperate=cooperate) for cooperate in (False, True)
    )
    assert together.mean_response_s < alone.mean_response_s
    assert on_network(cache_share=0).hit_rate == 0


@given(st.lists(st.integers(0, 7), max_size=60), st.integers(0, 20))
def test_a_servers_cache_drops_what_was_used_longest_ago(items, room):
    bits, kept = np.arange(1.0, 9), []
    rings = np.full((2, 1, 9), 8, dtype=np.int32)
    caches = network._Caches(np.zeros((1, 8), dtype=bool), *rings, np.array([float(room)]))
    for item in items:
        network._use(caches, 0, item, bits)
        kept = [*(cached for cached in kept if cached != item), item]
        while bits[kept].sum() > room:
            kept.pop(0)
        assert np.flatnonzero(caches.holds[0]).tolist() == sorted(kept)
