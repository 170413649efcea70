import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.demand.trace import parse_recorded_demand
from controller.scenario.loader import load_scenario
from controller.world.demand.popularity import Listed, PowerLaw, popularity
from tests.support.fuzzing import damaged
from tests.support.networks import world_of
from tests.support.samples import ENCODINGS, RESAVES

TRACE = """time,client,content
2024-03-14T08:10,Zürich,7
2024-03-14T08:05,Bern,3
2024-03-14T10:00,Bern,7
"""


def hour_of(demand, hour):
    batches = list(demand.requests(hour))
    return [
        np.concatenate([getattr(batch, name) for batch in batches])
        for name in ("clients", "items", "ids")
    ]


def recorded_with_notes(data, changes=None):
    scenario = load_scenario("default", changes)
    notes = Notes()
    demand = parse_recorded_demand(decode("trace.csv", data), ["Bern", "Zürich"], scenario, notes)
    return demand, list(notes)


def recorded(data, changes=None):
    return recorded_with_notes(data, changes)[0]


@pytest.mark.parametrize("law", ["zipf", "pareto", "bimodal", "equal"])
@pytest.mark.parametrize("turnover", [0, 7])
def test_requests_follow_the_forecast(law, turnover):
    changes = {
        "popularity": law,
        "catalogue": 50,
        "requests_per_client_hour": 50_000,
        "turnover": turnover,
    }
    demand = world_of({"demand": changes}).demand
    clients, items, ids = hour_of(demand, 3)
    assert np.bincount(items, minlength=51)[1:] / len(items) == pytest.approx(
        demand.actual(3).popularity, abs=0.004
    )
    assert np.bincount(clients).tolist() == [50_000] * 7
    assert len(set(ids.tolist())) == len(ids)
    assert law == "equal" or demand.actual(3).popularity.argmax() == -3 * turnover % 50


def test_the_laws():
    assert popularity("zipf", 3, 1) == pytest.approx(np.array([6, 3, 2]) / 11)
    assert popularity("pareto", 2, 1) == pytest.approx([0.8, 0.2])
    # The thesis's Table 5-1 has 0.19 for each peak at a variance of 1.
    assert popularity("bimodal", 1000, 0, 0.001)[:2] == pytest.approx([0.2, 0.2], abs=0.001)


@given(st.integers(1, 3000), st.floats(0, 3), st.floats(1e-9, 1))
def test_the_closed_form_equals_the_sum(size, exponent, share):
    fast, exact = PowerLaw(size, exponent), Listed(popularity("zipf", size, exponent))
    assert fast.top_share(size // 3) == pytest.approx(exact.top_share(size // 3), abs=1e-9)
    assert (
        exact.count_above(share * (1 + 1e-9))
        <= fast.count_above(share)
        <= exact.count_above(share * (1 - 1e-9))
    )


def test_demand_is_seeded():
    first, again, other = (
        hour_of(world_of({"demand.seed": seed}).demand, 5)[1].tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_daily_traffic_peaks_in_each_clients_evening():
    world = world_of({"demand.traffic": "daily"})
    loads = np.array([world.demand.actual(hour).per_client for hour in range(24)])
    boston, seattle = (world.network.find(name, "client") for name in ("Boston", "Seattle"))
    assert loads.mean(axis=0) == pytest.approx(60)
    assert (loads[:, boston].argmax(), loads[:, seattle].argmax()) == (19, 22)


def test_gravity_traffic_is_a_product_of_masses():
    pairs = world_of({"demand.traffic": "gravity"}).demand.actual(0).per_pair(3).reshape(7, 3)
    assert np.linalg.matrix_rank(pairs) == 1
    assert pairs.sum() == pytest.approx(420)
    assert pairs.max() > 3 * pairs.min()


@pytest.mark.parametrize("way", RESAVES)
def test_a_trace_however_it_was_saved(way):
    demand = recorded(RESAVES[way](TRACE))
    hours = [[column.tolist() for column in hour_of(demand, hour)[:2]] for hour in range(4)]
    assert hours == [[[0, 1], [3, 7]], [[], []], [[0], [7]], [[0, 1], [3, 7]]]


def test_a_trace_of_seconds_and_urls():
    demand = recorded(b"seconds,client,url\n5,Bern,/a\n3601,Bern,/b\n3700,Bern,/b\n")
    assert (hour_of(demand, 0)[1].tolist(), hour_of(demand, 1)[1].tolist(), demand.catalogue) == (
        [1],
        [2, 2],
        2,
    )


def test_a_trace_says_when_it_renumbers_and_refuses_what_may_be_dates():
    _, notes = recorded_with_notes(b"seconds,client,content\n0,Bern,7\n1,Bern,n/a\n")
    assert "line 3 has a name" in notes[1]
    with pytest.raises(InputError, match=r"line 2: .*seconds or a spreadsheet's date"):
        recorded(b"time,client,content\n45365.34,Bern,7\n")


def test_an_unknown_client_in_a_trace_is_named():
    with pytest.raises(InputError, match=r"trace.csv, line 3: .*Did you mean 'Bern'"):
        recorded(TRACE.replace("Bern", "Berne").encode())


LOG = """\
192.0.2.1 - - [06/Apr/2024:12:00:00 -0800] "GET /a HTTP/1.1" 200 4096
192.0.2.2 - bo [06/Apr/2024:12:10:00 -0800] "GET /b?q=\\"x\\" HTTP/1.1" 304 - "-" "curl/8, (x)"
192.0.2.2 - - [06/Apr/2024:12:20:00 -0800] "POST /b HTTP/1.1" 200 1
192.0.2.2 - - [06/Apr/2024:12:20:00 -0800] "-" 400 0
192.0.2.1 - - [06/Apr/2024:13:00:00 -0800] "GET /a HTTP/1.1" 200 4096
"""


def counts(demand, hours):
    return [len(hour_of(demand, hour)[0]) for hour in hours]


@pytest.mark.parametrize("way", ENCODINGS)
def test_an_access_log_keeps_its_dates_and_each_address_its_client(way):
    demand, notes = recorded_with_notes(ENCODINGS[way](LOG))
    (clients, items, _), (later, _, _) = hour_of(demand, 14), hour_of(demand, 15)
    assert (sorted(clients), items.tolist(), later[0]) == ([0, 1], [1, 2], clients[0])
    assert counts(demand, [0, 13, 16, 24 + 14]) == [0, 0, 0, 2]
    assert "Left out 2 requests that failed or were no GET." in notes


def test_a_line_that_is_no_log_line_is_named():
    with pytest.raises(InputError, match="line 6: 'oops' is not a line of an access log"):
        recorded(f"{LOG}oops\n".encode())


@pytest.mark.parametrize(
    ("changes", "first_hours", "note"),
    [
        ({"demand.align": "start"}, [2, 1, 2], "replayed as hour 0"),
        ({"weather.start": "07-01T00:00"}, [2, 1, 2], 'set weather.start to "04-06T14:00"'),
        ({"weather.start": "04-06T15:00"}, [1, 0, 0], "hour -1 of the run"),
        ({"weather.start": "04-01T00:00", "demand.align": "calendar"}, [0, 0, 0], "No request"),
    ],
)
def test_how_dates_are_aligned_is_told(changes, first_hours, note):
    demand, notes = recorded_with_notes(LOG.encode(), changes)
    assert counts(demand, range(3)) == first_hours
    assert note in " ".join(notes)


@pytest.mark.parametrize("heading", ["", "relative_unix\thashed_host_path_query\tresponse_size\n"])
def test_requests_with_no_client_are_spread_by_the_seed(heading):
    data = (heading + "".join(f"{n}\t{-(n % 3)}\t4096\n" for n in range(100))).encode()
    first, again, other = (hour_of(recorded(data, {"demand.seed": n}), 0) for n in (1, 1, 2))
    assert first[0].tolist() == again[0].tolist() != other[0].tolist()
    assert (np.bincount(first[0]).tolist(), set(first[1])) == ([50, 50], {1, 2, 3})


def test_a_column_of_counts_is_refused():
    with pytest.raises(InputError, match="a row for each request"):
        recorded(b"time,content,count\n0,a,5\n")


@given(damaged([TRACE, LOG, "0 1 10\n5 2 10\n", "hour,client,content\n0,Bern,a\n1.5,Bern,b\n"]))
def test_a_damaged_trace_is_refused_or_in_range(data):
    try:
        demand = recorded(data)
    except InputError:
        return
    assert all(1 <= item <= demand.catalogue for item in hour_of(demand, 0)[1])
