"""Files as operators export them: polled rows, telling columns, and columns that are left out."""

import lzma
import random
from datetime import datetime, timedelta

import pytest

from common.errors import InputError
from tests.support.output import per_kwh, saved, told, world_with

CLOCK = {"weather.start": "04-06T00:00", "weather.utc_offset": 0}
TRIANGLE = "source,target,capacity_gbps\na,b,10\nb,c,10\na,c,10\n"


def notes_of(world):
    return " ".join(world.notes)


def with_file(tmp_path, key, content, more=None, hours=2):
    changes = CLOCK | {key: saved(tmp_path, "given.csv", content)} | (more or {})
    return world_with(changes, None, hours)


def with_traffic(tmp_path, content, links=TRIANGLE):
    network = {"topology": saved(tmp_path, "map.csv", links), "servers": ["a"], "clients": ["b"]}
    return with_file(tmp_path, "traffic.file", content, {"network": network, "supply.capacity": 0})


@pytest.mark.parametrize("seed", range(20))
def test_pairs_that_are_polled_in_turn_make_one_matrix_a_round(tmp_path, seed):
    draw = random.Random(seed)
    step, apart = draw.choice([300, 900, 1800]), draw.choice([1, 7, 40])
    rows = [
        f"{datetime(2024, 4, 6) + timedelta(seconds=start + n * apart + draw.randrange(3))},{pair}"
        for start in range(0, 7200, step)
        for n, pair in enumerate(["a,b,1", "b,c,2", "c,a,3"])
    ]
    found = with_traffic(tmp_path, "\n".join(["time,source,target,mbit_s", *rows, ""])).matrices
    assert found.mbit_s.tolist() == [[1, 2, 3]] * (7200 // step)


@pytest.mark.parametrize(
    "text",
    ["from/to (Gbit/s),a,b,c\na,0,1,2\nb,0,0,0\n", "Gbps,b,c\na,1,2\n", "x Gbps,c,b\na,2,1\n"],
)
def test_a_square_or_pivot_with_its_unit_in_the_corner(tmp_path, text):
    assert with_traffic(tmp_path, text).matrices.mbit_s.tolist() == [[1000, 2000]]


def test_a_pivot_tables_totals_are_no_routers(tmp_path):
    text = "Gbit/s,b,c,Grand Total\na,1,,1\nb,,2,2\nGrand Total,1,2,3\n"
    world = with_traffic(tmp_path, text)
    assert [rate for rate in world.matrices.mbit_s[0].tolist() if rate] == [1000, 2000]
    assert told(world, "Left out the totals on line 4.")
    assert told(world, "Left out the column 'Grand Total'.")


def test_each_file_of_a_folder_has_its_own_zone(tmp_path):
    (folder := tmp_path / "matrices").mkdir()
    for name, heading, hour, rate in (("x", "time (UTC)", 0, 1), ("y", "time (UTC+2)", 3, 2)):
        (folder / name).write_text(f"{heading},from,to,mbps\n2024-04-06 0{hour}:00,a,b,{rate}\n")
    network = {"topology": saved(tmp_path, "map.csv", TRIANGLE), "servers": ["a"], "clients": ["b"]}
    changes = CLOCK | {"network": network, "supply.capacity": 0, "traffic.file": str(folder)}
    assert world_with(changes, None, 2).matrices.starts.tolist() == [0, 1]


def test_sndlibs_daily_matrices(tmp_path):
    text = "META (\n time = 20050406\n)\nDEMANDS (\n D0 ( a c ) 1 2.50 UNLIMITED\n)\n"
    assert "Has one matrix, which holds" in notes_of(with_traffic(tmp_path, text))


@pytest.mark.parametrize("heading", ["IGP cost", "ospf_metric", "link weight"])
def test_a_map_listed_from_both_ends_in_part(tmp_path, heading):
    links = f"from,to,bw_gbps,{heading}\na,b,1,2\nb,a,1,2\nb,c,1,3\nc,b,1,3\na,c,5,9\n"
    world = with_traffic(tmp_path, "from,to,mbps\na,b,1\n", links)
    assert world.network.bundles.total_mbit_s[:, 0].tolist() == [1000, 5000, 1000]
    assert world.network.weights[::2].tolist() == [2, 9, 3]
    assert "'a' to 'c' on line 6" in notes_of(world)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("carbon.file", "time,g_per_kwh,remark\n2024-04-06T00:00Z,1,x\n"),
        ("price.file", "time,price_per_kwh,remark\n2024-04-06T00:00Z,1,x\n"),
        ("supply.file", "time,site,output_kw,remark\n2024-04-06T00:00Z,Denver,1,x\n"),
        ("demand.file", "time,site,requests_per_s,remark\n2024-04-06T00:00Z,Denver,1,x\n"),
        ("demand.trace", "seconds,content,remark\n1,1,x\n"),
        ("network.sites", "site,machines,remark\nDenver,1,x\n"),
        ("power.file", "router,chassis_w,remark\nDenver,100,x\n"),
        ("supply.turbine", "wind_speed,power_kw,remark\n1,0,x\n9,5,x\n"),
        ("weather.files", "time,ghi,wind,lat,lon,remark\n{hours}"),
        ("traffic.file", "from,to,mbps,remark\na,b,1,x\n"),
        ("network.topology", "from,to,bw_mbps,remark\na,b,1,x\n"),
    ],
)
def test_every_table_names_a_column_that_it_leaves_out(tmp_path, key, text):
    text = text.format(hours="".join(f"2024-04-06T0{n}:00Z,0,1,40,-105,x\n" for n in range(3)))
    if key == "network.topology":
        world = with_traffic(tmp_path, "from,to,mbps\na,b,1\n", text)
    elif key == "traffic.file":
        world = with_traffic(tmp_path, text)
    elif key == "weather.files":
        world = world_with({key: ["bundled", saved(tmp_path, "site.csv", text)]})
    else:
        world = with_file(tmp_path, key, text, hours=1)
    assert "Left out the column 'remark'" in notes_of(world)


LOGGED = '{} 192.0.2.{} - - [06/Apr/2024:00:00:00 +0000] "{} HTTP/1.1" {} 5 "-" "-"\n'
REQUESTS = [
    ("a.example:80", "GET /x", 200),
    ("A.example:443", "GET /x", 304),
    ("b.example:443", "GET /x", 200),
    ("a.example:443", "POST /x", 200),
    ("a.example:443", "GET /y", 404),
]
LOG = "".join(LOGGED.format(host, n, line, code) for n, (host, line, code) in enumerate(REQUESTS))
TABLE = "seconds,host,method,object id,status\n" + "".join(
    f"1,{host},{line.replace(' ', ',')},{code}\n" for host, line, code in REQUESTS
)


@pytest.mark.parametrize(
    "content",
    [LOG, TABLE, lzma.compress(TABLE.replace("object id", "obj_id").encode())],
    ids=["log", "table", "xz"],
)
def test_a_trace_counts_each_hosts_successful_gets(tmp_path, content):
    world = with_file(tmp_path, "demand.trace", content, hours=1)
    assert next(world.demand.requests(0)).items.tolist() == [1, 1, 2]
    assert "Left out 2 requests" in notes_of(world)
    assert "replayed" not in notes_of(world)


@pytest.mark.parametrize(("time", "once"), [("10", 1), ("2024-04-06T03:10Z", 27)])
def test_a_trace_tells_when_it_is_replayed(tmp_path, time, once):
    text = f"time,content\n{time},1\n"
    short, long = (with_file(tmp_path, "demand.trace", text, hours=n) for n in (once, once + 1))
    assert [
        sum(w.demand.played(n).sum() for n in range(w.scenario.weather.hours))
        for w in (short, long)
    ] == [1, 2]
    assert "replayed" not in notes_of(short)
    assert "replayed 2 times" in notes_of(long)
    assert f"weather.hours={once} plays it once" in notes_of(long)


@pytest.mark.parametrize(
    ("text", "g_per_kwh", "note"),
    [
        ("timestamp,MOER,MOER version\n{},1000,3.0\n", 453.59237, "marginal"),
        ("datetime,North Scotland,South Wales,London\n{},1,2,-3\n", 0, "1 negative value"),
        ("time,Zone id,intensity (LCA),Data source\n{},London,5,a; b\n", 5, "Has no direct"),
        ("time,g_per_kwh\n{},0\n2024-04-06T01:00,9\n", 0, "0 in 1 row"),
        ("hour,g_per_kwh\n1,7\n2,8\n24,9\n", 7, "from 1 to 24"),
    ],
)
def test_carbon_as_providers_write_it(tmp_path, text, g_per_kwh, note):
    zones = {"carbon.zones": {"London": ["Denver"]}} if "London" in text else {}
    world = with_file(tmp_path, "carbon.file", text.format("2024-04-06T00:00"), zones, hours=1)
    now = per_kwh(world.carbon, world.scenario.hour_of_year(0))
    assert now[world.network.find("Denver")] == pytest.approx(g_per_kwh)
    assert note in notes_of(world)
    assert "Left out" not in notes_of(world)


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        ("demand.trace", "seconds,client,content\n1,,1\n", "line 2: client is empty"),
        ("carbon.file", "<!DOCTYPE html><p>Sign in</p>", "is a web page"),
        ("carbon.file", b"PAR1\x15\x04", "is a Parquet file"),
        ("demand.trace", lzma.compress(LOG.encode())[:-9], "cut-off or damaged xz"),
    ],
    ids=["empty cell", "page", "Parquet", "xz"],
)
def test_a_refusal_names_the_cause(tmp_path, key, content, cause):
    with pytest.raises(InputError, match=cause):
        with_file(tmp_path, key, content)
