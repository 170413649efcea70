"""The table of sites, from a file and from `[sites.NAME]`, to what each router has."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.build import build_users_world
from controller.inputs.sites.table import parse_sites
from controller.scenario.keys import dotted, parts_of
from controller.scenario.loader import load_scenario
from controller.scenario.sections import SiteSection
from controller.scenario.toml import parse_assignments
from tests.support.fuzzing import damaged
from tests.support.samples import RESAVES

TABLE = (
    "site,machines,solar (kWp),wind_MW,battery (kW),battery (kWh),demand (req/s),zone\n"
    "Zürich,10,20.5,,4,12.25,300,41\n"
    "Bern,,,0.05,,,,\n"
)
READ = {
    "zürich": {"machines": 10, "solar_kw": 20.5, "battery_kw": 4, "battery_kwh": 12.25}
    | {"requests_per_s": 300, "zone": "41"},
    "bern": {"wind_kw": 50},
}
# Rocketfuel names a router by its city and a number. St. Louis has three, and the hub is 2.
CITIES = "".join(
    f"{a} {b} 1\n"
    for a, b in [
        ("St.+Louis,+MO1", "St.+Louis,+MO2"),
        ("St.+Louis,+MO2", "St.+Louis,+MO3"),
        ("St.+Louis,+MO2", "Denver,+CO4"),
        ("Denver,+CO4", "Reno,+NV5"),
    ]
)
PLACES = (
    'site,lat,lon\n"St. Louis, MO",38.6,-90.2\n"Denver, CO",39.7,-105\n"Reno, NV",39.5,-119.8\n'
)


def parsed(text):
    notes = Notes()
    data = text if isinstance(text, bytes) else text.encode()
    sites = parse_sites(decode("sites.csv", data), notes)
    return {key: site.values for key, site in sites.items()}, list(notes)


@pytest.fixture
def build(tmp_path):
    """The file's own lines come first, so that their numbers are plain."""

    def world(table=None, toml="", network="", sets=()):
        (tmp_path / "cities.intra").write_text(CITIES)
        if table:
            (tmp_path / "sites.csv").write_text(table)
            network += '\nsites = "sites.csv"'
        path, changes = tmp_path / "scenario.toml", parse_assignments(sets)
        path.write_text(f"{toml}\n[network]\n{network}\n")
        return build_users_world(path, load_scenario(path, changes), changes=changes)

    return world


def column(world, key):
    values = zip(world.network.names, world.network.equipped(key, np.nan), strict=True)
    return {name: value for name, value in values if not np.isnan(value)}


def hosts(world):
    return [
        sorted(world.network.named(at)) for at in (world.network.servers, world.network.clients)
    ]


@pytest.mark.parametrize("way", RESAVES)
def test_units_and_blanks_however_it_was_saved(way):
    assert parsed(RESAVES[way](TABLE))[0] == READ


SPELLINGS = {
    "machines": {"machines": 1, "Servers": 1, "Number of machines": 1},
    "idle_w": {"idle_w": 1, "Idle (W)": 1, "idle power [kW]": 1000},
    "full_w": {"full_w": 1, "Full power in W": 1},
    "machine_requests_per_s": {"machine_requests_per_s": 1, "Machine capacity (req/min)": 1 / 60},
    "solar_kw": {"solar_kw": 1, "PV (kWp)": 1, "Solar MW": 1000, "panels (Wp)": 1e-3},
    "wind_kw": {"wind_kw": 1, "Turbine (MW)": 1000, "Wind capacity (W)": 1e-3},
    "battery_kwh": {"battery_kwh": 1, "Battery (Wh)": 1e-3, "battery size, MWh": 1000},
    "battery_kw": {"battery_kw": 1, "Battery (kW)": 1, "Battery power (W)": 1e-3},
    "requests_per_s": {"requests_per_s": 1, "Demand (req/s)": 1, "requests per hour": 1 / 3600},
}


@given(st.data())
def test_any_columns_in_any_order_and_unit_give_their_values(data):
    keys = data.draw(st.lists(st.sampled_from(list(SPELLINGS)), min_size=1, unique=True))
    headings = [data.draw(st.sampled_from(list(SPELLINGS[key]))) for key in keys]
    cells = st.lists(st.none() | st.integers(1, 999), min_size=len(keys), max_size=len(keys))
    rows = data.draw(st.lists(cells, min_size=1, max_size=4))
    lines = [["site", *(f'"{heading}"' for heading in headings)]]
    lines += [[f"s{n}", *(str(cell or "") for cell in row)] for n, row in enumerate(rows)]
    mark = data.draw(st.sampled_from(",;\t"))
    sites, notes = parsed("".join(f"{mark.join(line)}\n" for line in lines))
    assert notes == []
    for number, row in enumerate(rows):
        cells = zip(keys, headings, row, strict=True)
        wanted = {key: cell * SPELLINGS[key][heading] for key, heading, cell in cells if cell}
        assert sites[f"s{number}"] == pytest.approx(wanted)


@given(damaged([TABLE, PLACES]))
def test_a_damaged_table_is_refused_or_within_the_limits(data):
    try:
        sites, _ = parsed(data)
    except InputError:
        return
    for values in sites.values():
        SiteSection.model_validate(values)


@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1), min_size=1))
def test_any_name_survives_in_a_dotted_key(parts):
    assert parts_of(dotted(*parts)) == parts


def test_what_is_left_out_or_assumed_is_named():
    sites, notes = parsed("site,machnes,solar,servers,\nA,3,20,web-1,x\n")
    assert sites == {"a": {"solar_kw": 20}}
    assert notes[0].startswith("Left out the columns 'machnes', 'servers', 'column 5'. The head")
    assert notes[1] == "'solar' has no unit, so it is read as kW."


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("site,solar_mw\nDenver,1\nDallas,-2", "3: solar_mw '-2' is negative. Correct it, or"),
        ("site,machines\nDenver,2.5", "2: machines '2.5' is no whole number. Round it."),
        ("site,machines\nDenvr,2", "2: 'Denvr' is not on the map. Did you mean 'Denver'?"),
        ("site,solar_kwh\nDenver,2", "1: the heading 'solar_kwh' must be in W, kW or MW. Conv"),
        ("site,machines,solar_m2\nDenver,1,2", "1: the heading 'solar_m2' must be in W, kW or"),
        ("site,battery (Ah)\nDenver,2", "1: the heading 'battery (Ah)' says 'Ah', and must be"),
        ("site,zone,demand_mbps\nDenver,a,2", "1: the heading 'demand_mbps' must be in requests"),
        ("site,wind_kw\nDenver,2 kWh", "2: wind_kw '2 kWh' is not in W, kW or MW. Convert it."),
        ("site,machines,Servers\nDenver,1,2", "1: the heading 'Servers' is a second one for mach"),
        ("site,battery_kw,battery_mw\nDenver,1,2", "1: the heading 'battery_mw' is a second one"),
        ("site,machnes\nDenver,2", "1: needs the headings site, and any of latitude"),
        ("site,machines\nDenver,2\ndenver,2", "3: site 'denver' is listed before, on line 2. Keep"),
        ("site,lat,lon\nDenver,2,", "2: 'Denver' has only one of latitude and longitude. Give"),
        ("site,machines,full_w\nDenver,2,90", "2: 'Denver' has a full_w below its idle_w. Corr"),
    ],
)
def test_a_table_is_refused_with_its_line_and_the_fix(build, table, told):
    with pytest.raises(InputError, match=re.escape(f"sites.csv, line {told}")):
        build(f"{table}\n")


@pytest.mark.parametrize(
    ("toml", "line", "told"),
    [
        ("[sites.Denver]\nwind_kw = -2", 2, "wind_kw: -2 should be greater than or equal to 0"),
        ('[sites."St. Louis"]\n\nmachines = -2', 3, 'sites."St. Louis".machines: -2 should'),
        ("[sites]\nDenver = {machines = -2}", 2, "sites.Denver.machines: -2 should"),
        ("[sites.Denvr]\nmachines = 2", 1, "is not on the map. Did you mean 'Denver'?"),
        ('[sites]\n"Den ver".machines = 2', 2, "is not on the map. Did you mean 'Denver'?"),
        ("[sites.Denver]\nsolar_kwh = 2", 2, "Did you mean 'sites.Denver.solar_kw'?"),
        ("[sites.Denver]\nmachnes = 2", 2, "Did you mean 'sites.Denver.machines'?"),
        ('[sites.Denver]\nsolar_kw = "2 MW"', 2, "Write the number alone, in the unit"),
        ("[sites.Denver]\nsolar_kw = 2 MW", 2, "Write the number alone, in the unit"),
        ("[sites.New York]\nmachines = 2", 1, "Put quotes around the name"),
        ("[sites]\nDenver = 2", 2, "under a heading such as [sites.Denver]"),
        ("[sites.Denver]\n[sites.Denver]", 2, "It is given twice. Keep one."),
        ("[sites.Denver]\n[sites.denver]", 2, "is the same site as sites.Denver. Keep one"),
        ("[sites.Denver]\nmachines = 1\nidle_w = 900", 3, "has a full_w below its idle_w"),
    ],
)
def test_so_is_toml(build, toml, line, told):
    with pytest.raises(InputError, match=f"scenario.toml, line {line}: .*{re.escape(told)}"):
        build(toml=toml)


def test_a_bad_set_is_not_blamed_on_the_file(build):
    with pytest.raises(InputError, match=r"^sites\.Denver\.idle_w: 'Denver' has a full_w below"):
        build(toml="[sites.Denver]\nmachines = 1\nidle_w = 9", sets=["sites.Denver.idle_w=900"])


def test_set_stands_above_toml_above_the_table_above_the_scenario(build):
    world = build(
        "site,machines,idle_w,full_w\nDallas,1,10,100\nDenver,2,,\n",
        "[serving]\nidle_w = 77\n[sites.dallas]\nmachines = 3\nidle_w = 30",
        sets=["sites.dallas.machines=5"],
    )
    machines = world.machines
    assert hosts(world)[0] == ["Dallas", "Denver"]
    assert np.array([machines.size, machines.idle_w, machines.full_w]).tolist() == [
        [5, 2],
        [30, 77],
        [100, 250],
    ]


def test_hosts_are_implied_unless_they_are_listed(build):
    table = "site,machines,requests_per_s\nDallas,4,\nDenver,2,7\nMiami,0,1\nBoston,,0\n"
    assert hosts(build(table)) == [["Dallas", "Denver"], ["Denver", "Miami"]]
    world = build(table, network='servers = ["Dallas"]\nclients = ["Miami", "Tulsa"]')
    assert hosts(world) == [["Dallas"], ["Miami", "Tulsa"]]
    assert {
        "Denver is not among network.servers, so its machines are left out.",
        "Denver is not among network.clients, so its requests_per_s are left out.",
        "demand.requests_per_client_hour gives the demand of Tulsa.",
    } <= set(world.notes)
    with pytest.raises(InputError, match=r"line 4: 'Miami' has no machines, and other servers do"):
        build(table, network='servers = ["Dallas", "Miami"]')
    with pytest.raises(InputError, match=r"toml, line 3: network.servers: Tulsa has no machines"):
        build(table, network='servers = ["Dallas", "Tulsa"]')


def test_a_city_s_routers_share_what_it_has(build):
    toml = '[sites."St. Louis, MO"]\nmachines = 5\nrequests_per_s = 9\nbattery_kwh = 6'
    network, sets = 'topology = "cities.intra"', ['sites."St. Louis, MO".solar_kw=24.4']
    world = build(PLACES, toml, network, sets)
    one, hub, three = names = [name for name in world.network.names if "Louis" in name]
    assert column(world, "machines") == {hub: 5}
    assert column(world, "requests_per_s") == dict.fromkeys(names, 3)
    draw_w = world.full_draw_w[list(map(world.network.find, names))]
    assert list(column(world, "solar_kw").values()) == pytest.approx(24.4 * draw_w / draw_w.sum())
    assert sum(column(world, "battery_kwh").values()) == pytest.approx(6)
    assert any(note.startswith("Several routers share what was given for") for note in world.notes)
    world = build(PLACES, toml, f'{network}\nservers = ["{one}", "{three}"]')
    assert column(world, "machines") == {one: 3, three: 2}


def test_a_list_of_positions_may_hold_more_than_the_map_and_a_city_twice(build):
    world = build("site,lat,lon,zone\nDenver,1,2,a\nDenver,1,2,a\nOslo,60,10,b\n")
    assert world.climate.places[world.network.find("Denver")] == (1, 2)
    world = build("site,lat,lon\nDenver,1,2\nOslo,60,10\n")
    assert world.network.equipment is None
    assert not any("Oslo" in note for note in world.notes)
    world = build("site,lat,lon,machines\nDenver,,,3\nOslo,60,10,\n")
    assert "sites.csv: Left out Oslo, which the map does not have." in world.notes


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ("battery_kw = 5", "battery_kw has no effect at Tulsa, with no battery_kwh."),
        ("idle_w = 5", "idle_w has no effect at Tulsa, with no machines."),
        ('zone = "a"', "zone has no effect at Tulsa, with neither supply.file nor carbon.file."),
        ("battery_kwh = 5", "the battery at Tulsa takes or gives at most 1 kW a router, by batt"),
        ("battery_kwh = 5\nbattery_kw = 0", "the battery at Tulsa is never used."),
        ("battery_kwh = 5\nsolar_kw = 0", "battery_kwh has no effect at Tulsa, with no sun or"),
        ("machines = 5\nrequests_per_s = 5", "a machine at Tulsa is full at 10 requests an hour"),
    ],
)
def test_a_rating_with_no_effect_or_a_risky_blank_gets_a_note(build, keys, note):
    assert note in " ".join(build(toml=f"[sites.Tulsa]\n{keys}").notes)


def test_a_site_that_lacks_nothing_gets_none(build):
    table = "site,machines,idle_w,solar_kw,battery_kwh,battery_kw\nDenver,4,50,9,5,2\n"
    assert build(table, sets=["demand.requests_per_client_hour=9"]).notes == ()
