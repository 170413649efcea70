import pytest
from hypothesis import given

from common.errors import InputError
from controller.inputs.build import build_world
from controller.planning.policies import check_policies
from controller.scenario.loader import BUNDLED, load_scenario
from controller.scenario.toml import parse_assignments, parse_series
from emulation.simulator.source import situation_at
from tests.support import samples
from tests.support.fuzzing import damaged
from tests.support.networks import world_of

TEXT = '# Zürich\nversion = 1\n\n[routing]\nalpha = 0.7\n\n[network]\nclients = ["Miami"]\n'


def load(tmp_path, text):
    (tmp_path / "s.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(tmp_path / "s.toml", check=check_policies)


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_scenarios_build(name):
    routers = {"default": 26, "large": 211, "consolidated": 42, "cdn": 26, "isp": 37}
    assert world_of(scenario=name).network.size == routers[name]


@pytest.mark.parametrize("way", samples.ENCODINGS)
def test_a_scenario_however_it_was_saved(tmp_path, way):
    assert load(tmp_path, samples.ENCODINGS[way](TEXT)) == load(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha", "alpah", "line 5: routing.alpah: is not a key. Did you mean 'routing.alpha'?"),
        (
            "[routing]",
            "[Routing]",
            "line 5: Routing.alpha: is not a key. Did you mean 'routing.alpha'?",
        ),
        (
            "[routing]",
            "[sleep]",
            "line 5: sleep.alpha: is not a key. Did you mean 'routing.alpha'?",
        ),
        ("0.7", "1.7", "line 5: routing.alpha: 1.7 should be less than or equal to 1."),
        ("0.7", "nan", "line 5: routing.alpha: nan should be"),
        ("0.7", "true", "line 5: routing.alpha: True should be a valid number."),
        ("0.7", "0,7", "Write numbers with a decimal point."),
        ('"Miami"', "\u201cMiami\u201d", "Replace the curly quotes"),
        (
            "alpha = 0.7",
            'policy = "repgrb"',
            "line 5: routing.policy: 'repgrb' is not known. Did you mean 'repgbr'?",
        ),
        (
            'clients = ["Miami"]',
            "clients = 0",
            "line 8: network.clients: 0 should be greater than or equal to 1",
        ),
        ('clients = ["Miami"]', 'sites = "no.csv"', "line 8: network.sites: there is no 'no.csv'"),
        ("version = 1", "version = 2", "is in format 2"),
    ],
)
def test_errors_name_the_file_the_place_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, TEXT.replace(old, new))
    assert str(caught.value).startswith(str(tmp_path / "s.toml"))
    assert message in str(caught.value)


@given(damaged([path.read_text() for path in BUNDLED.values()]))
def test_a_damaged_scenario_is_refused_or_valid(tmp_path_factory, data):
    try:
        scenario = load(tmp_path_factory.getbasetemp(), data)
    except InputError:
        return
    assert type(scenario).model_validate_json(scenario.model_dump_json()) == scenario


def test_paths_are_relative_to_the_file_and_overrides_to_where_we_are(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    for name in ("sub/a.csv", "b.csv"):
        (tmp_path / name).touch()
    (tmp_path / "sub/s.toml").write_text('network.sites = "a.csv"')
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("sub/s.toml", {"demand.trace": "b.csv"})
    assert (scenario.network.sites, scenario.demand.trace) == (
        str(tmp_path / "sub/a.csv"),
        str(tmp_path / "b.csv"),
    )


def test_values_on_the_command_line():
    typed = ["a.b=0.5", "c=nbsc", "d=[0, 3]", "e=04-06T00:00", "f=true"]
    assert list(parse_assignments(typed).values()) == [0.5, "nbsc", [0, 3], "04-06T00:00", True]
    series = parse_series(["a=0:0.3:0.1", "b=all,nbsc", "c=2.0,[0,3]", "d=8:24:8", "e=none,[0,3]"])
    assert list(series.values()) == [
        [0, 0.1, 0.2, 0.3],
        ["all", "nbsc"],
        [2, [0, 3]],
        [8, 16, 24],
        ["none", [0, 3]],
    ]
    with pytest.raises(InputError, match="must rise"):
        parse_series(["a=0:1:0"])


def test_hosts_go_by_degree_and_then_by_name():
    network = world_of({"network.servers": 2, "network.clients": 2}).network
    assert network.named([*network.servers, *network.clients]) == [
        "Atlanta",
        "Dallas",
        "Boston",
        "Detroit",
    ]


def test_clients_join_servers_only_when_no_other_router_is_left():
    networks = [world_of({"network.clients": clients}).network for clients in (23, 24, "all")]
    assert [len({*network.clients} & {*network.servers}) for network in networks] == [0, 1, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network.clients": ["Seatle"]}, "Did you mean 'Seattle'"),
        ({"network.clients": ["Miami", "Miami"]}, "is listed twice"),
        ({"network.clients": 30}, "the map has 26"),
        ({"serving.full_w": 100}, "is below serving.idle_w"),
        ({"supply.capacity": [3, 0]}, "lower bound first"),
        ({"weather.start": "02-30T00:00"}, "such as 04-06T00:00"),
        ({"weather.start": "02-29T00:00"}, "a leap year as weather.year"),
        ({"weather.start": "02-29T00:00", "weather.year": 2023}, "a leap year as weather.year"),
    ],
)
def test_bad_overrides(changes, message):
    with pytest.raises(InputError, match=message):
        world_of(changes)


def test_scenario_b_draws_a_capacity_per_router():
    world = world_of({"supply.capacity": [0, 3]})
    peaks = [
        equipment.supply_w(sources.year()).max()
        for equipment, sources in zip(world.climate.equipment, world.climate.sources, strict=True)
    ]
    capacities = peaks / world.full_draw_w
    assert 0 <= capacities.min() < 0.5 < 2.5 < capacities.max() <= 3


def test_a_sun_file_and_a_wind_file_serve_one_site_together(tmp_path):
    (tmp_path / "wind.csv").write_text(samples.toolkit(8760))
    with pytest.raises(InputError, match="no file gives Albany a whole year of GHI"):
        world_of({"weather.files": str(tmp_path)})
    windy = world_of({"weather.files": str(tmp_path), "supply.wind_share": 1})
    assert situation_at(windy, 0).supply_w.all()
    (tmp_path / "sun.csv").write_text(samples.sam(8760).replace("Wspd", "Tdry"))
    world = world_of({"weather.files": str(tmp_path)})
    sources = world.climate.sources[0]
    assert (sources.sun[0].name, sources.wind[0].name) == ("Peña Mesa", "wind.csv")
    assert "nearest weather is over 1000 km" in world.notes[-1]


def test_a_storm_in_the_scenario_changes_its_hours_and_not_the_equipment(tmp_path):
    (tmp_path / "dark.csv").write_text(
        samples.plain(24, samples.datetime(2001, 4, 6), ghi=0, wind=0)
    )
    (tmp_path / "s.toml").write_text(
        'weather.files = ["bundled", {path = "dark.csv", routers = ["Denver"]}]'
    )
    stormy, usual = (
        build_world(load_scenario(tmp_path / "s.toml")),
        world_of({"weather.utc_offset": -8}),
    )
    denver = usual.network.find("Denver")
    assert stormy.climate.equipment == usual.climate.equipment
    assert situation_at(stormy, 12).supply_w[denver] == 0 < situation_at(usual, 12).supply_w[denver]
    assert situation_at(stormy, 36).supply_w.tolist() == situation_at(usual, 36).supply_w.tolist()
