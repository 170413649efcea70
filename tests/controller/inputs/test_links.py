import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from common.errors import InputError
from common.inputs.text import decode
from controller.inputs.topology.reader import parse_map
from tests.support.fuzzing import damaged
from tests.support.networks import world_of
from tests.support.samples import ENCODINGS, RESAVES

GRAPH = nx.Graph()
GRAPH.add_edge("a", "b", capacity_gbps=2.5, weight=7, delay_ms=0.5)
GRAPH.add_edge("b", "c", capacity_gbps=10, weight=3, delay_ms=2)
STATED = [(2500, 7, 0.5), (10_000, 3, 2)]
CSV = "source,target,capacity (Gbit/s),weight,delay_us\na,b,2.5,7,500\nb,c,10,3,2000\n"
MAPS = {
    "CSV edge list": CSV,
    "GraphML": "\n".join(nx.generate_graphml(GRAPH)),
    "GML": "\n".join(nx.generate_gml(GRAPH)),
    "node-link JSON": json.dumps(nx.node_link_data(GRAPH, edges="links"), indent=1),
    "networkx edge list": "\n".join(nx.generate_edgelist(GRAPH)),
    "REPETITA": "NODES 3\nlabel x y\na 4.5 52\nb 0.0 0.0\nc 6 50\n\n"
    "EDGES 4\nlabel src dest weight bw delay\ne0 0 1 7 2500000 500\ne1 1 0 7 2500000 500\n"
    "e2 1 2 3 10000000 2000\ne3 2 1 3 10000000 2000\n",
}


def read(text):
    return parse_map(decode("map", text if isinstance(text, bytes) else text.encode()))


def stated(found):
    links = found.links.values()
    return [(link.capacities_mbit_s[0][0], link.weights[0], link.delay_ms) for link in links]


def world_with(folder, text, changes=None):
    (folder / "map.csv").write_text(text)
    keys = {"network.topology": str(folder / "map.csv"), "supply.capacity": 0}
    return world_of(keys | (changes or {}))


@pytest.mark.parametrize("way", [None, *ENCODINGS])
@pytest.mark.parametrize("name", MAPS)
def test_capacity_weight_and_delay_in_each_format(name, way):
    found = read(ENCODINGS[way](MAPS[name]) if way else MAPS[name])
    assert (found.format, stated(found), found.notes) == (name, STATED, ())


@pytest.mark.parametrize("way", RESAVES)
def test_the_columns_of_an_edge_list_however_it_was_saved(way):
    assert stated(read(RESAVES[way](CSV))) == STATED


@given(
    st.sampled_from(["capacity", "Bandwidth", "link_capacity", "BW"]),
    st.sampled_from(
        [("bps", 1e-6), ("kbit/s", 1e-3), ("Mb/s", 1), ("MB/s", 8), ("Gbps", 1e3), ("GBps", 8e3)]
    ),
    st.sampled_from(["{0}_{1},{2}", "{0} ({1}),{2}", "{0} [{1}],{2}", "{0},{2} {1}", "{0},{2}{1}"]),
    st.sampled_from([0.5, 40, 2e4]),
)
def test_a_capacity_in_any_unit(name, unit, form, amount):
    heading, cell = form.format(name, unit[0], amount).split(",")
    found = read(f"from,to,{heading}\na,b,{cell}\n")
    assert (stated(found)[0][0], found.notes) == (pytest.approx(amount * unit[1]), ())


ZOO = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {} ] ]"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ZOO.format("LinkSpeedRaw 1.55E8"), 155),
        (ZOO.format('LinkSpeed "2.5" LinkSpeedUnits "G"'), 2500),
        (
            "META (\n unit = GBITPERSEC\n)\nNODES (\na\nb\n)\n"
            "LINKS (\nL ( a b ) 9.92 0 0 0 ( )\n)\n",
            9920,
        ),
        (
            "<network><meta><unit>MBITPERSEC</unit></meta>"
            "<nodes><node id='a'/><node id='b'/></nodes>"
            "<links><link><source>a</source><target>b</target><preInstalledModule><capacity>40"
            "</capacity></preInstalledModule></link></links></network>",
            40,
        ),
    ],
)
def test_the_zoos_speeds_and_sndlibs_installed_capacity(text, expected):
    assert stated(read(text))[0][0] == pytest.approx(expected)


def test_repetita_has_directions_and_no_place_at_zero():
    found = read(MAPS["REPETITA"].replace("e1 1 0 7 2500000", "e1 1 0 9 1000"))
    assert found.links["a", "b"][1:] == ((7, 9), ((2500, 1),))
    assert [node.place for node in found.nodes.values()] == [(52, 4.5), None, (50, 6)]
    in_ms = read(MAPS["REPETITA"].replace(" 500\n", " 5\n").replace(" 2000\n", " 20\n"))
    assert (stated(in_ms)[1][2], "read as ms" in in_ms.notes[0]) == (20, True)


def test_parallel_links_are_a_bundle_unless_they_are_the_two_directions():
    found = read("from,to,bw_mbps,weight\na,b,10,1\nb,a,40,2\nb,c,5,1\n")
    assert found.links["a", "b"].capacities_mbit_s == ((10, 10), (40, 40))
    assert "bundle differ in weight: a to b" in found.notes[1]
    assert "add up their capacity, in 1 bundle: 'b' to 'a' on line 3" in found.notes[0]
    found = read("from,to,bw_mbps\na,b,10\nb,a,40\n")
    assert found.links["a", "b"].capacities_mbit_s == ((10, 40),)
    assert "listed both ways" in found.notes[0]


def test_what_a_map_leaves_open_is_assumed_with_care_and_told(tmp_path):
    world = world_with(tmp_path, "from,to,bw_mbps,weight\na,b,10,\nb,c,0,5\nc,d,40,2\n")
    assert world.network.bundles.total_mbit_s[:, 0].tolist() == [10, 10, 40]
    assert world.network.weights[::2].tolist() == [5, 5, 2]
    notes = " ".join(world.notes)
    for said in (
        "'b' to 'c' on line 3",
        "capacity of 10 Mbit/s",
        "weight of 5",
        "delay of 3 links",
    ):
        assert said in notes


def test_a_column_that_cannot_be_read_is_an_error_once_there_is_traffic(tmp_path):
    text = "from,to,capacity (furlongs)\na,b,10\n"
    assert "Left out a column" in world_with(tmp_path, text).notes[0]
    (tmp_path / "t.csv").write_text("from,to,mbit_s\na,b,1\n")
    with pytest.raises(InputError, match=r"map.csv, line 1: .* must be in bit/s"):
        world_with(tmp_path, text, {"traffic.file": str(tmp_path / "t.csv")})


def test_only_a_supply_needs_coordinates(tmp_path):
    world = world_with(tmp_path, CSV)
    assert (world.on_globe, len(set(world.positions))) == (False, 3)
    assert not world.climate.supply_w(12).any()
    with pytest.raises(InputError, match=r"With supply\.capacity at 0, none are needed"):
        world_with(tmp_path, CSV, {"supply.capacity": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MAPS["REPETITA"].rsplit("e3", 1)[0], "has 3 rows under EDGES 4"),
        (MAPS["REPETITA"].replace("e2 1 2 3", "e2 1 2"), "line 11"),
        (MAPS["REPETITA"].replace("e2 1 2", "e2 1 7"), "a link ends at '7'"),
        (MAPS["node-link JSON"][:-9], "is not valid JSON"),
        ('{"nodes": [{"name": "a"}], "edges": []}', "each with an id"),
        ("a b {}\nb c {'weight': f()}\n", "line 2"),
    ],
)
def test_bad_maps(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(damaged(list(MAPS.values())))
def test_a_damaged_map_is_refused_or_has_sound_links(data):
    try:
        links = read(data).links.values()
    except InputError:
        return
    amounts = (
        capacity
        for link in links
        for both in (link.weights, *link.capacities_mbit_s)
        for capacity in both
    )
    assert all(amount is None or 0 < amount <= 1e12 for amount in amounts)


def test_switchs_network(data):
    summary = sunward.describe_topology(data / "isp" / "switch_topology.csv")
    assert (summary.routers, summary.links, summary.members, summary.bundles) == (158, 236, 261, 22)
    assert (summary.with_capacity, summary.with_weight) == (235, 236)
    for flaw in ("on line 176", "168 links is not the speed", "differ in weight: swiff2 to swikr2"):
        assert flaw in " ".join(summary.notes)
