import pytest
from hypothesis import given

from common.errors import InputError
from tests.support.fuzzing import damaged
from tests.support.networks import world_of
from tests.support.samples import ENCODINGS, RESAVES

MAP = (
    "NODES 3\nlabel x y\nc 0 0\nb 0 0\na 0 0\n\n"
    "EDGES 2\nlabel src dest weight bw delay\ne 0 1 1 9000 500\nf 1 2 1 9000 500\n"
)
RATES = {("a", "c"): 2.5, ("c", "b"): 40}
SERIES = "time,source,target,mbit_s\n" + "".join(
    f"2004-04-{day}T{hour:02}:{minute},a,c,{day}{hour:02}.{minute}\n"
    for day in (13, 14)
    for hour in range(24)
    for minute in ("00", "30")
)


def xml(time="", rate=2.5):
    demands = "".join(
        f"<demand id='d'><source>{a}</source><target>{b}</target>\n"
        f"<demandValue> {mbit_s} </demandValue></demand>\n"
        for (a, b), mbit_s in (RATES | {("a", "c"): rate}).items()
    )
    meta = f"<meta><time>{time}</time><unit>MBITPERSEC</unit></meta>"
    return f'<network xmlns="http://sndlib.zib.de/network">{meta}<demands>{demands}</demands></network>'


TABLES = {
    "rows": "source,target,rate (Gbit/s)\na,c,0.0025\nc,b,0.04\nb,a,0\n",
    "square": "Mbit/s,a,b,c\na,-,0,2.5\nb,0,-,0\nc,0,40,-\n",
}
FILES = TABLES | {
    "repetita": "DEMANDS 2\nlabel src dest bw\nd0 2 0 2500\nd1 0 1 40000\n",
    "xml": xml(),
    "native": "META (\n unit = MBITPERSEC\n)\nDEMANDS (\n D0 ( a c ) 1 2.50 UNLIMITED\n"
    " D1 ( c b ) 1 40.00 UNLIMITED\n)\n",
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traffic")
    (folder / "map").write_text(MAP)

    def world(data, changes=None):
        if isinstance(data, str | bytes):
            (folder / "t").write_bytes(data if isinstance(data, bytes) else data.encode())
        keys = {"network.topology": str(folder / "map"), "supply.capacity": 0}
        keys["traffic.file"] = str(folder / "t" if isinstance(data, str | bytes) else data)
        return world_of(keys | {"weather.start": "04-13T00:00"} | (changes or {}))

    return world


def rates(world, hour=0):
    pairs = (tuple(world.network.named(pair)) for pair in world.matrices.pairs)
    return dict(zip(pairs, world.matrices.true(hour)[0], strict=True))


@pytest.mark.parametrize("way", [None, *ENCODINGS])
@pytest.mark.parametrize("name", FILES)
def test_each_format(load, name, way):
    world = load(ENCODINGS[way](FILES[name]) if way else FILES[name])
    assert (rates(world, 100), world.notes) == (pytest.approx(RATES), ())


@pytest.mark.parametrize("way", RESAVES)
def test_tables_however_they_were_saved(load, way):
    for text in TABLES.values():
        assert rates(load(RESAVES[way](text))) == pytest.approx(RATES)
    assert load(RESAVES[way](SERIES)).matrices.true(25).tolist() == [[1401], [1401.3]]


def test_a_scale_and_what_is_added_or_left_out(load):
    world = load("from,to,rate\na,c,1\nA,c,2\nb,b,9\n", {"traffic.scale": 10})
    assert rates(world) == {("a", "c"): 30}
    for said in ("read as Mbit/s", "1 rate from a router to itself", "Added 1 rate"):
        assert said in " ".join(world.notes)


def test_a_folder_in_the_order_of_its_times(load, tmp_path):
    for name, time, rate in (("z", "20040413-0000", 1), ("y", "20040413-0200", 2)):
        (tmp_path / f"{name}.xml").write_text(xml(time, rate))
    (tmp_path / "README.md").write_text("not a matrix")
    world = load(tmp_path, {"weather.hours": 4})
    assert [rates(world, hour)["a", "c"] for hour in range(5)] == [1, 1, 2, 2, 1]
    (tmp_path / "x.xml").write_text(xml())
    with pytest.raises(InputError, match="must both have times, or neither"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("hour", ("0", "1")),
        ("time", ("2023-04-13T06:00Z", "2023-04-13T09:00+02:00")),
        ("timestamp", ("1681365600", "1681369200")),
        ("date,time", ("13/04/2023,00:00", "13/04/2023,01:00")),
    ],
)
def test_times_land_on_the_scenarios_clock(load, heading, times):
    text = f"{heading},from,to,mbps\n{times[1]},a,c,2\n{times[0]},a,c,1\n"
    world = load(text, {"weather.hours": 2})
    assert [rates(world, hour)["a", "c"] for hour in range(2)] == [1, 2]


def test_a_series_may_cross_the_new_year_and_a_leap_day(load):
    days = ("2023-12-31", "2024-01-01", "2024-02-28", "2024-02-29", "2024-03-01")
    text = "time,from,to,mbps\n" + "".join(
        f"{day}T00:00,a,c,{n + 1}\n" for n, day in enumerate(days)
    )
    world = load(text, {"weather.start": "02-28T00:00", "weather.hours": 48})
    assert [rates(world, hour)["a", "c"] for hour in (-1, 23, 24)] == [2, 3, 5]
    assert "29 February" in " ".join(world.notes)


def test_no_forecast_but_the_perfect_one_sees_the_future(load):
    matrices = load(SERIES).matrices
    seen = {
        (method, hour): matrices.forecast(method, hour).ravel().tolist()
        for method in ("yesterday", "adaptive", "perfect")
        for hour in (0, 5, 29)
    }
    assert seen["perfect", 29] == [1405, 1405.3]
    assert seen["yesterday", 29] == [1305, 1305.3]
    assert seen["adaptive", 29] == [1305, 1305.3, 1404, 1404.3]
    assert seen["yesterday", 5] == seen["adaptive", 5] == [1304, 1304.3]
    assert seen["yesterday", 0] == [1300]


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        ("from,to,mbps\na,c,1\na,cc,1\n", {}, "t, line 3: to 'cc' is not a router.*mean 'c'"),
        ("from,to,mbps\na,c,-1\n", {}, "line 2: mbps '-1' must be a rate of 0 or more"),
        ("from,to,mbps\na,c,\n", {}, "line 2: mbps is empty"),
        ("from,to,rate (packets)\na,c,1\n", {}, "must be in bit/s"),
        ("from,to,bytes\na,c,1\n", {}, "needs a column of rates"),
        ("from,to,mbps\na,c,0\n", {}, "has no traffic"),
        (FILES["repetita"].replace("d1 0", "d1 3"), {}, "line 4: src '3' is no router's number"),
        (FILES["native"][:-2], {}, "no whole DEMANDS section"),
        (SERIES, {"weather.hours": 49}, "covers 48 hours from 04-13T00:00, and the run has 49"),
        (SERIES, {"weather.start": "04-06T00:00"}, 'Set weather.start to "04-13T00:00"'),
        ("hour,from,to,mbps\n1,a,c,1\n2,a,c,1\n", {}, "Count its hours from 0"),
        ("what,is\nthis,here\n", {}, "is not an SNDlib or REPETITA matrix"),
    ],
)
def test_bad_matrices(load, text, changes, message):
    with pytest.raises(InputError, match=message):
        load(text, changes)


@given(damaged([*FILES.values(), SERIES[:400]]))
def test_a_damaged_matrix_is_refused_or_sound(load, data):
    try:
        matrices = load(data, {"weather.hours": 1}).matrices
    except InputError:
        return
    assert ((matrices.true(0) >= 0) & (matrices.true(0) < float("inf"))).all()


def test_hosts_are_put_where_the_matrix_keeps_routers_awake(load):
    network = load("from,to,mbps\nb,c,1\n").network
    assert network.has_host.tolist() == [False, True, True]


def test_sndlibs_own_file_agrees_with_the_weeks_first_matrix(data):
    scenario = data / "isp" / "abilene.toml"
    [single] = map(str, (data / "isp").glob("demandMatrix-*.xml"))
    first = rates(world_of(scenario=scenario))
    assert rates(world_of({"traffic.file": single}, scenario)) == pytest.approx(first, abs=1e-3)
