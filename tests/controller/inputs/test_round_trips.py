import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import Text, decode
from common.notes import Notes
from controller.inputs.topology.round_trips import parse_round_trips
from controller.world.sites import Origin, Site, site_key
from tests.support.fuzzing import damaged

HEAD = "client,server,round_trip_ms\n"
PLAIN = HEAD + "Paris,Paris,2\nParis,Frankfurt,10.5\nFrankfurt,Paris,12\n"
READ = {("paris", "paris"): 2, ("paris", "frankfurt"): 10.5, ("frankfurt", "paris"): 12}


def parsed(content, declared=(), notes=None):
    data = content.encode() if isinstance(content, str) else content
    sites = {site_key(name): Site(name, Origin("sites")) for name in declared}
    return parse_round_trips(decode("trips.csv", data), sites, Notes() if notes is None else notes)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "\ufeffClient;Server;Round trip (ms)\r\nParis;PARIS;2\r\nparis;Frankfurt;10,5\r\n"
        "Frankfurt;Paris;12\r\n",
        "rtt,to,from\n2 ms,Paris,Paris\n10.5ms,Frankfurt,Paris\n0.012 s,Paris,Frankfurt\n",
        "Pings\n\nclient,pool,latency_s\nParis,Paris,0.002\nParis,Frankfurt,0.0105\n"
        "Frankfurt,Paris,0.012\n",
    ],
)
def test_a_table_reads_alike_however_it_was_saved(content):
    assert parsed(content).ms == pytest.approx(READ)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("PARIS,frankfurt,9", "has a row for 'frankfurt' on line 3 already. Keep one"),
        ("Rome,Paris,-1", "is negative. Correct it"),
        ("Rome,Paris,1e9", "is over 20,000 ms"),
        ("Rome,Paris,3 km", "is not in ms, us or s"),
        (",Paris,3", "client is empty"),
        ("Frankfurt,Frankfrt,2", "Did you mean 'Frankfurt'?"),
    ],
)
def test_a_wrong_row_is_refused_with_its_line_and_a_fix(row, words):
    with pytest.raises(InputError) as refused:
        parsed(f"{PLAIN}{row}\n")
    assert str(refused.value).startswith("trips.csv, line 5: ")
    assert words in str(refused.value)


def test_a_name_that_is_misspelt_in_every_row_is_told_by_the_listed_sites():
    with pytest.raises(InputError, match=r"line 3: 'Frankfrut' .* Did you mean 'Frankfurt'"):
        parsed(PLAIN.replace("Frankfurt", "Frankfrut"), ["Paris", "Frankfurt"])


@pytest.mark.parametrize("rows", ["fra1,fra1,1\nfra1,fra2,3\n", "us-east,x,1\nus-east-b,x,2\n"])
def test_sites_with_like_names_are_no_slips(rows):
    assert len(parsed(HEAD + rows, ["fra1", "us-east"]).ms) == 2


def test_a_table_without_the_headings_is_told_them():
    with pytest.raises(InputError, match="line 1: needs the headings client, server and round"):
        parse_round_trips(Text("trips.csv", "client,server,km\na,b,3\n"), {}, Notes())


def test_a_blank_and_an_unused_column_are_noted():
    notes = Notes()
    table = parsed("client,server,rtt_ms,loss\na,b,,0\nb,a,4,0\n", notes=notes)
    assert math.isnan(table.ms["a", "b"])
    assert "Left out the column 'loss'" in notes.texts[0]
    assert notes.texts[1] == "A row with no round trip counts as left out: 1 row."


_NAMES = st.sampled_from(["Oslo", "New York", "São Paulo", "fra1", "fra2", "Washington, DC"])


@given(
    st.dictionaries(st.tuples(_NAMES, _NAMES), st.integers(0, 9999), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from(["", " ms"]),
)
def test_what_is_written_is_read_back(tenths, marks, case, unit):
    delimiter, decimal = marks
    rows = [
        [f'"{case(client)}"', f'"{server}"', f"{value // 10}{decimal}{value % 10}{unit}"]
        for (client, server), value in tenths.items()
    ]
    lines = map(delimiter.join, [["client", "server", "round_trip_ms"], *rows])
    expected = {(site_key(a), site_key(b)): value / 10 for (a, b), value in tenths.items()}
    assert parsed("\n".join(lines) + "\n").ms == expected


@given(damaged([PLAIN]))
def test_a_damaged_table_is_refused_or_gives_sound_times(data):
    try:
        table = parsed(data, ["Paris"])
    except InputError:
        return
    assert all(math.isnan(ms) or 0 <= ms <= 20_000 for ms in table.ms.values())
    assert {client for client, _ in table.ms} == table.clients.keys()
