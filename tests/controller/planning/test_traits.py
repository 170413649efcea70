"""A plug-in that declares a trait is treated as a built-in policy is, and no other plug-in is."""

import numpy as np
import pytest

import sunward
from controller.inputs.build import build_world
from controller.planning.blind_scenarios import BLIND, blind_scenarios
from controller.planning.planner import make_plan
from controller.planning.policies import FALLBACKS, POLICIES, traits
from controller.planning.serving import SERVING, even
from controller.planning.sleep import unused
from controller.planning.traits import traits_of
from emulation.results.comparison import SHORTEST
from emulation.studies.steps import steps_of
from sunward.policy import Network, Serving, Strategy, declare
from tests.support.networks import situation_of
from tests.support.plugins import plugged

LINE = Network.of([("c", "a"), ("a", "s")], ["s"], ["c"])


def declared(policy, **declarations):
    return declare(**declarations)(policy) if declarations else policy


@pytest.mark.parametrize("key", FALLBACKS)
def test_every_built_in_policy_only_reads_and_always_ends(key):
    for name in POLICIES[key].built_in:
        found = traits_of(POLICIES[key][name])
        assert (found.read_only, found.always_ends) == (True, True), name
        assert found.baseline == (POLICIES[key] is SERVING), name


@pytest.mark.parametrize("declarations", [{}, {"read_only": True}])
def test_only_a_read_only_plug_in_gets_the_situation_itself(declarations):
    seen = []

    def choose(situation):
        seen.append(situation)
        return unused.choose(situation)

    with plugged("sleep.policy", declared(choose, **declarations)) as changes:
        situation = situation_of(LINE, changes=changes)
        make_plan(situation)
    assert np.shares_memory(seen[0].supply_w, situation.supply_w) == bool(declarations)


def test_a_read_only_plug_in_gets_a_copy_while_another_policy_may_write():
    @declare(read_only=True)
    def choose(situation):
        return unused.choose(situation)

    def route(network, graph, green_ratio, alpha, *, situation):
        situation.supply_w[:] = 1e6
        return POLICIES["routing.policy"]["shortest"](network, graph, green_ratio, alpha)

    with plugged("sleep.policy", choose) as sleep, plugged("routing.policy", route) as routing:
        situation = situation_of(LINE, changes=sleep | routing)
        make_plan(situation)
    assert not situation.supply_w.any()


@pytest.mark.parametrize("declarations", [{}, {"read_only": True}])
def test_only_a_read_only_serving_plug_in_shares_the_planners_routes(declarations):
    seen = []

    def serve(situation, reach):
        seen.append(reach.routes)
        return Serving()

    with plugged("serving.policy", declared(serve, **declarations)) as changes:
        plan = make_plan(situation_of(LINE, changes=changes))
    assert np.shares_memory(seen[0].links_on, plan.links_on) == bool(declarations)


@pytest.mark.parametrize("declarations", [{}, {"always_ends": True}])
def test_a_plug_in_always_ends_only_if_it_says_so(declarations):
    policy = declared(lambda situation: unused.choose(situation), **declarations)
    with plugged("sleep.policy", policy) as changes:
        scenario = sunward.load_scenario("default", changes)
        assert traits(scenario, "sleep.policy").always_ends == bool(declarations)


@pytest.mark.parametrize(("declarations", "kept"), [({}, "nearest"), ({"baseline": True}, "mine")])
def test_only_a_baseline_plug_in_stays_in_the_plans_that_it_is_held_against(declarations, kept):
    policy = declared(lambda situation, reach: even.serve(situation, reach), **declarations)
    with plugged("serving.policy", policy) as changes:
        world = build_world(sunward.load_scenario("cdn", changes | {"weather.hours": 1}))
        blind = blind_scenarios(world.scenario, world.network)
        steps = steps_of(world)
    assert blind[BLIND].serving.policy == steps[SHORTEST].serving.policy == kept
    assert any(name.endswith("and follow") for name in steps) == (not declarations)


def test_a_strategy_can_declare_notes():
    @declare(notes=lambda scenario, network: ["Mine has a note."])
    class Noted(Strategy):
        pass

    with plugged("caching.strategy", Noted) as changes:
        assert (
            "Mine has a note." in sunward.simulate("default", changes | {"weather.hours": 1}).notes
        )
