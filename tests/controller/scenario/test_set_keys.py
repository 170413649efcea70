"""A key that the user set is set, also to its default, and stays so wherever the scenario goes."""

from dataclasses import replace

import pytest
import tomli_w

import sunward
from controller.planning.planner import make_plan
from emulation.simulator.source import situation_at
from tests.support.daemon import WORLD, daemon
from tests.support.tools import sunward_json

# Paths then stretch by up to 1.38, and no policy has promised a limit.
WINDING = {"routing.alpha": 0.9, "weather.hours": 4}
LIMITED = WINDING | {"sleep.max_stretch": 1.1}


def saved(tmp_path, tables):
    (tmp_path / "kept.toml").write_text(tomli_w.dumps(tables))
    return tmp_path / "kept.toml"


def listing_of(changes):
    """Every key, as a kept run lists them."""
    return sunward.load_scenario("default", changes).model_dump(exclude_none=True)


@pytest.mark.parametrize(
    "limit",
    [{"sleep.max_stretch": 1.1}, {"sleep": {"max_stretch": 1.1}}, {"sleep . max_stretch": 1.1}],
    ids=["key", "table", "spaced"],
)
def test_a_limit_that_is_set_to_its_default_is_held_to(limit):
    assert sunward.simulate("default", WINDING).hours_over_limits == 0
    assert sunward.simulate("default", WINDING | limit).hours_over_limits == 4


def test_so_is_one_in_a_file_or_in_an_event(tmp_path):
    tables = {"routing": {"alpha": 0.9}, "weather": {"hours": 4}}
    in_file = saved(tmp_path, tables | {"sleep": {"max_stretch": 1.1}})
    assert sunward.simulate(in_file).hours_over_limits == 4
    event = {"hour": 3, "set": {"sleep.max_stretch": 1.1}}
    assert sunward.simulate(saved(tmp_path, tables | {"events": [event]})).hours_over_limits == 1


def test_energy_for_a_hop_that_is_set_to_its_default_counts_for_real_requests(tmp_path):
    def transport_kwh(changes):
        cached = {"caching.strategy": "all", "weather.hours": 2}
        return sunward.simulate(starter, cached | changes).transport_kwh

    starter = sunward_json("new", tmp_path / "mine")["scenario"]
    at_2000, at_4000 = (transport_kwh({"placement.hop_j_per_chunk": j}) for j in (2000, 4000))
    assert transport_kwh({}) == 0 < at_2000 == pytest.approx(at_4000 / 2)


def test_windows_do_not_warm_up_if_the_warm_up_is_set_to_0():
    def stored_kwh(changes):
        short = {"weather.hours": 2, "battery.capacity_kwh": 2}
        scenario = sunward.load_scenario("default", short | changes)
        [point] = sunward.sweep(scenario, {"routing.alpha": [0]}, windows=2, jobs=1).points
        return point.result.scenario["weather"]["warmup_hours"], point.result.stored_kwh

    (cold, cold_kwh), (usual, warm_kwh) = stored_kwh({"weather.warmup_hours": 0}), stored_kwh({})
    assert (cold, usual) == (0, "auto")
    assert cold_kwh != pytest.approx(warm_kwh)


def test_watts_that_are_set_to_their_default_stand_under_another_preset():
    def chassis_w(changes):
        scenario = sunward.load_scenario("default", changes)
        return sunward.load_scenario(scenario, {"power.model": "ncs55a1-100g-dac"}).power.chassis_w

    assert chassis_w({"power.chassis_w": 210}) == 210 != chassis_w({})


@pytest.mark.slow
@pytest.mark.parametrize(("changes", "hours"), [(WINDING, 0), (LIMITED, 4)], ids=["not", "set"])
def test_it_survives_a_kept_scenario_and_a_worker(tmp_path, changes, hours):
    kept = saved(tmp_path, listing_of(changes))
    assert sunward.simulate(kept).hours_over_limits == hours
    swept = sunward.sweep(kept, {"demand.seed": [1, 2]}, jobs=2)
    assert [point.result.hours_over_limits for point in swept.points] == [hours] * 2
    from_result = sunward.Scenario(**swept.points[0].result.scenario)
    assert sunward.simulate(from_result).hours_over_limits == hours


async def test_it_survives_a_restart(tmp_path):
    def breaches(engine):
        situation = replace(situation_at(WORLD, 0), scenario=engine.controls.scenario)
        return list(make_plan(situation).breaches)

    for change in ({"routing.alpha": 0.9}, {"sleep.max_stretch": 1.1}):
        async with daemon(tmp_path / "state") as (engine, client):
            assert breaches(engine) == []
            await client.patch("/api/v1/settings", json=change)
    async with daemon(tmp_path / "state") as (engine, _):
        assert breaches(engine) == ["sleep.max_stretch"]


def test_a_scenario_that_an_earlier_release_kept_sets_no_default_and_says_so(tmp_path):
    tables = listing_of(LIMITED)
    del tables["set_keys"]
    result = sunward.simulate(old := saved(tmp_path, tables))
    assert result.hours_over_limits == 0
    assert "a key at its default counts as not set" in " ".join(result.notes)
    assert sunward.simulate(old, {"sleep.max_stretch": 1.1}).hours_over_limits == 4
    named = saved(tmp_path, tables | {"set_keys": ["sleep.max_stretch"]})
    assert sunward.simulate(named).hours_over_limits == 4
