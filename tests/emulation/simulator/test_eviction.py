"""Plug-in eviction rules, from the scenario to the simulator's figures."""

import random
from dataclasses import dataclass

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import sunward
from common.errors import InputError, PolicyError
from emulation.simulator.caches import PlainCaches
from emulation.simulator.compiled_caches import CompiledCaches
from emulation.simulator.delivery import Delivery
from emulation.simulator.epochs import epochs
from sunward.policy import All, Eviction, LeastFrequentlyUsed, LeastRecentlyUsed
from tests.support.evictions import FAULTY
from tests.support.networks import world_of
from tests.support.plugins import plugged
from tests.support.tools import ROOT

SMALL = {
    "weather.hours": 3,
    "weather.warmup_hours": 0,
    "demand.warmup_hours": 0,
    "demand.catalogue": 50,
    "demand.requests_per_client_hour": 20,
    "caching.chunks_per_router": 4,
}


def hit_rates(changes):
    return [hour.hit_rate for hour in sunward.simulate("default", SMALL | changes).hourly]


class OwnLru(Eviction):
    def __init__(self):
        self.keys = []

    def use(self, key):
        self.keys = [*(other for other in self.keys if other != key), key]

    def evict(self):
        return self.keys.pop(0)

    def ranking(self):
        return self.keys


@dataclass(kw_only=True)
class Nth(LeastRecentlyUsed):
    place: int = 0

    def evict(self):
        key = self.ranking()[self.place]
        self.forget(key)
        return key


@seed(1)
@settings(max_examples=10)
@given(
    st.sampled_from(["all", "cachedbit", "nbsc"]),
    st.integers(1, 8),
    st.sampled_from(["none", "green", "gct"]),
    st.integers(0, 1000),
)
def test_a_plug_in_copy_of_lru_equals_the_compiled_one(strategy, chunks, placement, demand_seed):
    changes = {
        "caching.strategy": strategy,
        "caching.chunks_per_router": chunks,
        "placement.policy": placement,
        "demand.seed": demand_seed,
    }
    world = world_of(SMALL | changes)
    compiled, plain = Delivery(world), Delivery(world)
    with plugged("caching.eviction", OwnLru) as own:
        copied = world.scenario.replaced(own)
        for _, plan, *_ in epochs(world, range(3)):
            assert compiled.deliver(plan).delivered == plain.deliver(plan, copied).delivered
    assert (type(compiled.caches), type(plain.caches)) == (CompiledCaches, PlainCaches)
    assert list(map(compiled.caches.held, range(26))) == list(map(plain.caches.held, range(26)))


def test_a_subclass_of_lfu_can_choose_by_its_counts():
    class ByCounts(LeastFrequentlyUsed):
        def evict(self):
            key = min(self.ranking(), key=self.uses)
            self.forget(key)
            return key

    with plugged("caching.eviction", ByCounts) as own:
        assert hit_rates(own) == hit_rates({"caching.eviction": "lfu"}) != hit_rates({})


def test_a_random_rule_repeats_by_its_seed():
    class Random(LeastRecentlyUsed):
        def __init__(self, *, seed: int):
            self.random = random.Random(seed)

        def evict(self):
            key = self.random.choice(self.ranking())
            self.forget(key)
            return key

    with plugged("caching.eviction", Random) as own:
        one, again, other = (hit_rates(own | {"plugins.mine.seed": n}) for n in (1, 1, 2))
        assert one == again != other
        with pytest.raises(InputError, match=r"plugins\.mine\.seed.*is missing"):
            hit_rates(own)


def test_an_event_chooses_a_rule():
    with plugged("caching.eviction", Nth) as own:
        events = {"events": [{"hour": 2, "set": own}]}
        same, other = (hit_rates(events | {"plugins.mine.place": place}) for place in (0, -1))
    assert same[:2] == other[:2] == hit_rates({})[:2]
    assert same[2] != other[2]


@pytest.mark.parametrize(
    ("key", "base"), [("caching.eviction", LeastRecentlyUsed), ("caching.strategy", All)]
)
def test_an_event_that_changes_a_plug_ins_key_makes_new_caches(key, base):
    made = []

    class Keyed(base):
        def __init__(self, *, level: int = 0):
            made.append(level)

    with plugged(key, Keyed) as own:
        hit_rates(own | {"events": [{"hour": 1, "set": {"plugins.mine.level": 5}}]})
    assert made == [0] * 26 + [5] * 26


def test_the_example_runs_from_its_file_and_is_in_the_fingerprint():
    file = ROOT / "examples" / "plugin" / "my_policies.py"
    result = sunward.simulate("default", SMALL | {"caching.eviction": "Fifo"}, plugins=[file])
    assert [hour.hit_rate for hour in result.hourly] != hit_rates({})
    assert str(file) in result.inputs.files


@pytest.mark.parametrize(("rule", "said"), FAULTY.values(), ids=FAULTY)
def test_a_faulty_rule_is_named_with_its_fault(rule, said):
    blamed = rf"caching\.eviction 'mine' failed in hour 0: .*{said}"
    with plugged("caching.eviction", rule) as own, pytest.raises(PolicyError, match=blamed):
        hit_rates(own)


def test_a_strategy_that_raises_beside_a_plug_in_rule_is_the_one_named():
    class Broken(All):
        def admits(self, visit, already_cached):
            raise KeyError

    with (
        plugged("caching.eviction", OwnLru) as rule,
        plugged("caching.strategy", Broken, "broken") as strategy,
        pytest.raises(PolicyError, match=r"caching\.strategy 'broken'"),
    ):
        hit_rates(rule | strategy)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (type("Half", (Eviction,), {"use": print}), "lacks evict and ranking. Give it"),
        (type("Apart", (), {}), r"Write it as: class mine\(Eviction\)"),
    ],
)
def test_an_incomplete_rule_is_refused_as_the_scenario_is_read(rule, said):
    with plugged("caching.eviction", rule) as own, pytest.raises(InputError, match=said):
        sunward.load_scenario("default", own)


def test_a_mistyped_rule_gets_a_suggestion():
    with pytest.raises(InputError, match=r"caching\.eviction.*Did you mean 'lru'"):
        sunward.load_scenario("default", {"caching.eviction": "lruu"})
