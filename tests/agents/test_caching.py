import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from agents.caching import bloom
from agents.caching.cache import Cache
from agents.caching.hashing import chance, pick
from agents.caching.settings import Caching
from agents.caching.strategies import Visit
from controller.world.demand.popularity import popularity


def use(cache, keys):
    hits = 0
    for key in keys:
        if cache.lookup(key) is None:
            cache.store(key, b"")
        else:
            hits += 1
    return hits


@pytest.mark.parametrize(("eviction", "held"), [("lru", [4, 3, 2]), ("lfu", [1, 4, 3])])
def test_eviction_order(eviction, held):
    cache = Cache(Caching(chunks_per_router=3, eviction=eviction))
    use(cache, [1, 1, 2, 3, 4])
    assert cache.held() == held


@pytest.mark.parametrize(("chunks", "exponent"), [(50, 0.9), (200, 0.7), (500, 1.1)])
def test_lru_agrees_with_ches_approximation(chunks, exponent):
    shares = popularity("zipf", 5000, exponent)
    lifetime = brentq(lambda time: (1 - np.exp(-shares * time)).sum() - chunks, 1, 1e7)
    keys = np.random.default_rng(1).choice(5000, 120_000, p=shares).tolist()
    cache = Cache(Caching(chunks_per_router=chunks))
    use(cache, keys[:20_000])
    expected = shares @ (1 - np.exp(-shares * lifetime))
    assert use(cache, keys[20_000:]) / 100_000 == pytest.approx(expected, abs=0.01)


def test_cachedbit_admits_one_in_n_and_respects_the_bit():
    strategy = Cache(Caching(strategy="cachedbit")).strategy
    visits = [Visit(request, 1, (4, 5, 6, 7), 2) for request in range(20_000)]
    assert np.mean([strategy.admits(visit, False) for visit in visits]) == pytest.approx(
        0.25, abs=0.01
    )
    assert not any(strategy.admits(visit, True) for visit in visits)


@given(st.sets(st.integers(-(2**40), 2**40), max_size=50), st.integers(1, 200))
def test_a_summary_never_denies_what_is_held(keys, size):
    summary = bloom.summarise(keys, size)
    assert all(bloom.may_hold(summary, key) for key in keys)


def test_false_matches_are_as_rare_as_theory_says():
    summary = bloom.summarise(range(1000), bloom.filter_bytes(1000, 8))
    rate = np.mean([bloom.may_hold(summary, key) for key in range(1000, 41_000)])
    assert rate == pytest.approx((1 - np.exp(-bloom.HASHES / 8)) ** bloom.HASHES, rel=0.15)


@pytest.mark.parametrize(("choice", "asked"), [("random", {2, 3}), ("greenest", {3})])
def test_nbsc_asks_a_powered_claimant_other_than_the_last_hop(choice, asked):
    cache = Cache(Caching(strategy="nbsc", neighbour=choice))
    cache.neighbours = {1: 1.0, 2: 0.2, 3: 0.7, 4: 1.0}
    cache.summaries = {
        router: bloom.summarise([] if router == 4 else [9], 64) for router in range(1, 6)
    }
    assert {cache.neighbour_to_ask(Visit(request, 9, (1, 0), 1)) for request in range(50)} == asked


def test_picks_follow_their_weights():
    picks = [pick([0.5, 0, 0.25, 0.25], chance(request, 0, 0)) for request in range(20_000)]
    assert np.bincount(picks) / 20_000 == pytest.approx([0.5, 0, 0.25, 0.25], abs=0.01)
