"""Sites with no map, from the scenario's file to what the commands print."""

import re
from math import inf

import pytest
from typer.testing import CliRunner

import sunward
from common.errors import InputError
from controller.backends.sdn.load_generator import check_live
from controller.inputs.build import build_world
from controller.scenario.loader import changed, load_scenario
from emulation.reports.subjects import report_of
from sunward.cli import app

# A numpy warning here would be a division by the draw of a site that has none.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCENARIO = """
[network]
topology = "none"
round_trips = "trips.csv"
[weather]
start = "06-06T11:00"
hours = 2
[serving]
machine_requests_per_s = 100
[sites.Phoenix]
latitude = 33.4
longitude = -112
machines = 20
solar_kw = 20
requests_per_s = 100
[sites.Boston]
latitude = 42.4
longitude = -71
machines = 20
requests_per_s = 200
[sites.Denver]
requests_per_s = 100
"""
# From Denver to Boston, a detour by Phoenix would be faster.
TRIPS = """client,server,round_trip_ms
phoenix,Phoenix,2
Phoenix,Boston,60
Boston,Phoenix,70
Boston,Boston,4
Denver,Phoenix,20
Denver,Boston,200
"""
OF_A_MAP = re.compile(r"router|link|hop|stretch|packet|repgbr", re.IGNORECASE)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "trips.csv").write_text(TRIPS)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


def world_of(file, changes=None):
    return build_world(load_scenario(file, changes))


def without_rows(file, *starts):
    kept = [row for row in TRIPS.splitlines(keepends=True) if not row.startswith(starts)]
    file.with_name("trips.csv").write_text("".join(kept))


def printed(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


def test_the_sites_are_the_network_and_only_their_machines_draw(file):
    world = world_of(file, {"power.cache_w": 50})
    network = world.network
    assert (network.names, network.has_map) == (("Boston", "Denver", "Phoenix"), False)
    assert network.named(network.servers) == ["Boston", "Phoenix"]
    assert network.round_trips_ms.tolist() == [[4, 70], [200, 20], [60, 2]]
    assert world.full_draw_w.tolist() == [5000, 0, 5000]


@pytest.mark.parametrize("routing", ["repgbr", "fastest"])
def test_a_round_trip_is_the_tables_even_where_a_detour_is_faster(file, routing):
    keys = {"routing.policy": routing, "serving.max_round_trip_ms": 100}
    found = sunward.route(load_scenario(file, keys), "Denver", "Boston")
    assert (found.path, found.round_trip_ms) == (["Denver", "Boston"], 200)


def test_requests_follow_the_sun_and_all_that_is_saved_is_the_pools(file):
    result = sunward.simulate(file)
    assert result.mean_round_trip_ms == pytest.approx((2 + 2 * 70 + 20) / 4, rel=0.02)
    assert (result.brown_kwh, result.router_kwh, result.cache_kwh, result.hit_rate) == (0, 0, 0, 0)
    assert result.pools_saved_kwh == pytest.approx(result.baseline_energy_kwh - result.energy_kwh)


def test_a_pair_that_the_table_lacks_goes_by_distance_or_is_never_used(file):
    without_rows(file, "Boston,Boston", "Phoenix,Boston", "Denver,Phoenix")
    world = world_of(file)
    by_distance = pytest.approx(37, abs=0.2)
    assert world.network.round_trips_ms.tolist() == [[0, 70], [200, inf], [by_distance, 2]]
    assert sum(note.startswith("trips.csv: Lacks 1 pair") for note in world.notes) == 3
    result = sunward.simulate(file)
    assert (result.max_round_trip_ms, result.failed_requests) == (200, 0)


def test_a_client_with_no_server_is_refused(file):
    without_rows(file, "Denver")
    with pytest.raises(InputError, match="has no round trip from Denver to any server"):
        world_of(file, {"network.clients": "all"})


def test_a_server_that_is_no_site_is_refused(file):
    file.with_name("trips.csv").write_text(TRIPS + "Denver,Miami,50\n")
    with pytest.raises(InputError, match=r"trips\.csv, line 8: 'Miami' is a server, and no site"):
        world_of(file)


def test_without_a_table_sites_need_coordinates(file):
    file.write_text(SCENARIO.replace('round_trips = "trips.csv"', ""))
    with pytest.raises(InputError, match="'Denver' has no coordinates"):
        world_of(file)
    network = world_of(file, {"network.clients": ["boston"]}).network
    assert network.round_trips_ms.tolist() == [[0, pytest.approx(37, abs=0.2)]]


def test_a_table_alone_names_the_sites_and_their_roles(file):
    file.write_text(SCENARIO.partition("[sites")[0] + "machines = 3\n")
    world = world_of(file)
    assert (len(world.network.clients), world.machines.size.tolist()) == (3, [3, 3])
    assert any("With no coordinates, there is no sun or wind" in note for note in world.notes)
    with pytest.raises(InputError, match="has no coordinates for Boston, to find their weather"):
        world_of(file, {"sites.Boston.solar_kw": 5})
    metered = world_of(file, {"sites.Boston.solar_kw": 5, "readings.supply_w": "sun_watts"})
    assert not any("coordinates" in note for note in metered.notes)


@pytest.mark.parametrize("site", ["machines = 10", "requests_per_s = 1"])
def test_one_site_alone_runs_and_has_a_bound(file, site):
    file.write_text(f'[network]\ntopology = "none"\n[weather]\nhours = 1\n[sites.A]\n{site}\n')
    result = sunward.simulate(file, bound=True)
    assert (result.failed_requests, result.mean_round_trip_ms) == (0, 0)
    assert result.bound.brown_kwh <= result.brown_kwh


def test_a_site_that_is_down_neither_serves_nor_asks(file):
    result = sunward.simulate(file, {"events": [{"hour": 0, "fault": "router Phoenix down"}]})
    assert result.sites["Phoenix"].requests == 0
    assert result.failed_requests == pytest.approx(result.requests / 4, rel=0.02)


def test_the_defaults_yield_to_what_the_user_sets(file):
    def chosen(scenario):
        return scenario.serving.policy, scenario.caching.strategy

    assert chosen(load_scenario(file)) == ("follow", "none")
    file.write_text(SCENARIO.replace("[serving]", '[caching]\n[serving]\npolicy = "home"'))
    assert chosen(load_scenario(file, {"weather.hours": 1})) == ("home", "all")
    mapped, no_map = sunward.Scenario(), {"network.topology": "none"}
    assert chosen(changed(mapped, no_map)) == ("follow", "none")
    stated = {"serving.policy": "home", "caching.chunks_per_router": 9}
    assert chosen(changed(mapped, no_map | stated)) == ("home", "all")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("traffic.file", "sndlib/abilene"),
        ("placement.policy", "green"),
        ("sleep.survive_failure", True),
        ("network.servers", 2),
        ("events", [{"hour": 1, "fault": "link Boston Denver down"}]),
        ("events", [{"hour": 1, "set": {"placement.policy": "green"}}]),
    ],
)
def test_a_key_that_needs_a_map_is_refused(file, key, value):
    with pytest.raises(InputError, match=f"{key}: .* there is no map"):
        load_scenario(file, {key: value})


def test_round_trips_are_refused_beside_a_map(file):
    with pytest.raises(InputError, match=r"network\.round_trips: is for sites with no map"):
        load_scenario(file, {"network.topology": "sndlib/abilene"})


def test_keys_of_routers_are_noted_and_change_nothing(file):
    keys = {"routing.alpha": 1.0, "sleep.policy": "consolidate", "power.chassis_w": 500}
    result = sunward.simulate(file, keys)
    assert any(note.endswith(f"nothing comes of {', '.join(keys)}.") for note in result.notes)
    assert result.energy_kwh == sunward.simulate(file).energy_kwh


def test_a_cache_size_with_no_strategy_is_noted(file):
    notes = sunward.check(file, {"caching.chunks_per_router": 9}).notes
    assert any(note.startswith("With no map there are no caches") for note in notes)


def test_a_comparison_has_a_bound_and_no_rows_for_routing(file):
    comparison = sunward.compare(file, {"sites.Phoenix.solar_kw": 0.5})
    assert [name for name in comparison.steps if "blind" not in name] == ["all on", "follow"]
    assert 0 < comparison.bound.brown_kwh <= comparison.steps["follow"].brown_kwh


def test_no_output_speaks_of_routers(file):
    outputs = [
        printed("simulate", file, "--hourly", "--steps"),
        printed("sweep", file, "--over", "serving.policy=nearest,even"),
        printed("check", file),
        printed("route", file, "Boston", "Phoenix"),
        printed("topology", "show", file),
        printed("topology", "show", file.with_name("trips.csv")),
    ]
    for subject in (sunward.simulate(file, hourly=True), sunward.compare(file, bound=False)):
        outputs += [repr(part) for part in report_of(subject).parts if part.title != "Inputs"]
    assert "3 sites, with no map" in outputs[0]
    assert "70.0 ms there and back" in outputs[3]
    assert "2.0 to 200.0 ms" in outputs[5]
    assert not OF_A_MAP.findall("".join(outputs))


def test_the_testbed_needs_a_map(file):
    with pytest.raises(InputError, match="there are no routers to run"):
        check_live(world_of(file))
    assert CliRunner().invoke(app, ["wiring", str(file)]).exit_code != 0
