import pytest
from hypothesis import given

import sunward
from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.sites.table import parse_sites
from controller.inputs.topology.reader import parse_map, read_map
from controller.inputs.topology.repair import repair
from tests.support.fuzzing import damaged
from tests.support.samples import ENCODINGS, RESAVES, TABLES
from weather.places import Place

# Each has the line a - b - c, with a second a - b and a loop at c.
_LINKS = [(0, 1), (1, 0), (1, 2), (2, 2)]
_PLACES = {"Aé": (10.5, 20.5), "B": (11.5, 21.5), "C": (12.5, 22.5)}
_NAMES = list(_PLACES)
MAPS = {
    "GraphML": '<?xml version="1.0" encoding="utf-8"?>\n'
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="n" for="node" attr.name="label" attr.type="string"/>\n'
    '<key id="y" for="node" attr.name="Latitude" attr.type="double"/>\n'
    '<key id="x" for="node" attr.name="Longitude" attr.type="double"/>\n'
    '<graph edgedefault="undirected">\n'
    + "".join(
        f'<node id="{n}"><data key="n">{name}</data>'
        f'<data key="y">{y}</data><data key="x">{x}</data></node>\n'
        for n, (name, (y, x)) in enumerate(_PLACES.items())
    )
    + "".join(f'<edge source="{a}" target="{b}"/>\n' for a, b in _LINKS)
    + "</graph></graphml>\n",
    "GML": "graph [\n"
    + "".join(
        f'node [ id {n} label "{name}" Latitude {y} Longitude {x} ]\n'
        for n, (name, (y, x)) in enumerate(_PLACES.items())
    )
    + "".join(f"edge [ source {a} target {b} ]\n" for a, b in _LINKS)
    + "]\n",
    "SNDlib native": "?SNDlib native format\nNODES (\n"
    + "".join(f"  {name} ( {x} {y} )\n" for name, (y, x) in _PLACES.items())
    + ")\nLINKS (\n"
    + "".join(f"  L ( {_NAMES[a]} {_NAMES[b]} ) 0.00 ( 1 2 )\n" for a, b in _LINKS)
    + ")\n",
    "SNDlib XML": '<network xmlns="http://sndlib.zib.de/network">\n<networkStructure><nodes>\n'
    + "".join(
        f'<node id="{name}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>\n'
        for name, (y, x) in _PLACES.items()
    )
    + "</nodes><links>\n"
    + "".join(
        f"<link><source>{_NAMES[a]}</source><target>{_NAMES[b]}</target></link>\n"
        for a, b in _LINKS
    )
    + "</links></networkStructure></network>\n",
    "Rocketfuel weights": "".join(f"{_NAMES[a]} {_NAMES[b]} 2.5\n" for a, b in _LINKS),
    "CSV edge list": "source,target\n" + "".join(f"{_NAMES[a]},{_NAMES[b]}\n" for a, b in _LINKS),
}
CCH = (
    "1 @San+Jose,+CA + bb\t(1) &1 -> <2> {-7}  =a.net r0\n"
    "2 @? \t(2) -> <1> <3> <9>  =b.net r0\n3 @Boston (1) -> <2> =c.net r1\n-7 =outside.net r1\n"
)
SITES = 'site,latitude,longitude\n"San José, CA",37.34,-121.89\nB,1.5,2.25\n'


def read(text):
    return parse_map(decode("map", text if isinstance(text, bytes) else text.encode()))


@pytest.mark.parametrize("way", [None, *ENCODINGS])
@pytest.mark.parametrize("name", MAPS)
def test_each_format_however_it_was_saved(name, way):
    found = read(ENCODINGS[way](MAPS[name]) if way else MAPS[name])
    assert found.format == name
    assert sorted(map(sorted, found.graph.edges)) == [["Aé", "B"], ["B", "C"]]
    placed = name not in ("Rocketfuel weights", "CSV edge list")
    assert [node.place for node in found.nodes.values()] == (
        list(_PLACES.values()) if placed else [None] * 3
    )
    assert "Dropped 1 link from a router to itself." in found.notes
    assert ("Merged 1 parallel link." in found.notes) == (name != "Rocketfuel weights")


@pytest.mark.parametrize("way", TABLES)
def test_an_edge_list_saved_by_a_spreadsheet(way):
    found = read(TABLES[way](MAPS["CSV edge list"]))
    assert sorted(sorted(map(str.title, link)) for link in found.graph.edges) == [
        ["Aé", "B"],
        ["B", "C"],
    ]


@pytest.mark.parametrize("way", RESAVES)
def test_sites_however_they_were_saved(way):
    sites = parse_sites(decode("sites", RESAVES[way](SITES)), Notes())
    assert {key: site.place for key, site in sites.items()} == {
        "san josé ca": (37.34, -121.89),
        "b": (1.5, 2.25),
    }


def test_names_in_an_edge_list_that_look_alike_are_pointed_out():
    assert (
        read("source,target\nBern,Basel\nBERN,Basel\n").notes[0].endswith("separate routers: bern.")
    )


def test_cch_routers_keep_their_ids_and_know_their_city():
    found = read(CCH)
    assert (list(found.graph.edges), found.nodes["1"].site) == (
        [("1", "2"), ("2", "3")],
        "San Jose, CA",
    )
    assert "Left out 1 link" in found.notes[0]


def test_shared_labels_get_their_ids_and_control_characters_go():
    found = read(
        'graph [ node [ id 1 label "X" ] node [ id 2 label "X" ] node [ id 3 label "a&#27;b" ] ]'
    )
    assert list(found.nodes) == ["X#1", "X#2", "a b"]


def test_coordinates_that_are_not_on_the_globe_are_ignored():
    found = read(MAPS["SNDlib native"].replace("20.5", "620.5"))
    assert found.summary().without_coordinates == 3


def test_unplaced_routers_and_other_components():
    found = read("source,target\na,b\nb,c\nc,d\nx,y\n")
    sites = {"a": Place(0, 0), "c": Place(0, 2), "d": Place(0, 3), "x": Place(5, 5)}
    guessed = repair(found, sites, "neighbours")
    assert guessed.nodes["b"].place == pytest.approx((0, 1))
    assert guessed.notes == (
        "Left out 2 routers not joined to the rest: x, y.",
        "Placed 1 router amid neighbours: b.",
    )
    assert list(repair(found, sites, "drop").nodes) == ["c", "d"]
    with pytest.raises(InputError, match="no coordinates for b, y"):
        repair(found, sites, "error")


def test_a_hyperedge_is_kept_even_when_unplaced_routers_are_dropped():
    text = MAPS["GML"].replace('"B" Latitude 11.5 Longitude 21.5', '"None" hyperedge 1')
    assert len(repair(read(text), {}, "drop").nodes) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAPS["GraphML"][:-30], "not well-formed XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml ></graphml>', "declares XML entities"),
        (MAPS["GML"][:-3], "not valid GML"),
        (MAPS["SNDlib native"][:-3], "no whole LINKS section"),
        (MAPS["SNDlib native"].replace("( B C )", "( B D )"), "a link ends at 'D'"),
        ("a b 1\nb c\n", "line 2"),
        ("left,right\na,b\n", "may be headings or a link"),
        (f"source,target\na,{'b' * 300}\n", "over 200 characters"),
        ("just words", "is not a Rocketfuel"),
    ],
)
def test_bad_maps(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(damaged([*MAPS.values(), CCH]))
def test_a_damaged_map_is_refused_or_sound(data):
    try:
        found = read(data)
    except InputError:
        return
    assert all(name.isprintable() and name for name in found.nodes)
    assert all(node.place is None or node.place.on_earth for node in found.nodes.values())


@given(damaged([SITES]))
def test_damaged_sites_are_refused_or_on_earth(data):
    try:
        sites = parse_sites(decode("sites", data), Notes())
    except InputError:
        return
    assert all(site.place.on_earth for site in sites.values() if site.place)


def test_topohub_names():
    assert read_map("sndlib/janos-us").nodes["Seattle"].place == (47.45, -122.3)
    with pytest.raises(InputError, match="Did you mean 'topozoo/Abilene'"):
        read_map("topozoo/abilene")


def test_real_maps_load_and_simulate(data):
    expected = {
        "AttMpls.graphml": (25, 56, 0),
        "Cogentco.gml": (197, 243, 11),
        "Cogentco.graphml": (197, 243, 11),
    }
    for path in (data / "topologies").iterdir():
        summary = sunward.describe_topology(path)
        counts = summary.routers, summary.links, summary.without_coordinates
        assert counts == expected.pop(path.name, counts)
        sites = str(data / "sprint" / "sites.csv")
        result = sunward.simulate(
            "default", {"network": {"topology": str(path), "sites": sites}, "weather.hours": 2}
        )
        assert result.requests > result.failed_requests == 0
        assert (
            any("nearest weather is over" in note for note in result.notes)
            or "Cogentco" not in path.name
        )
    assert not expected
