"""Each kind of table in random units, zones and spellings gives the clean file's result."""

import csv
import io
import re
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import decode
from common.notes import Notes
from controller.inputs.demand.trace import parse_recorded_demand
from controller.inputs.grid.carbon import CARBON
from controller.inputs.grid.formats import parse_series
from controller.inputs.grid.years import replayed_year
from controller.inputs.matrices.reader import read_matrices
from controller.inputs.power_table import parse_power_table
from controller.inputs.sites.table import parse_sites
from controller.inputs.topology.reader import parse_map
from controller.scenario.loader import load_scenario
from tests.support.networks import world_of
from tests.support.samples import RESAVES
from weather.reader import parse_trace
from weather.turbines import load_turbine
from weather.year import hour_of_year

# Europe's clocks go forward within these hours.
SCENARIO = load_scenario(
    "default", {"weather": {"start": "03-30T20:00", "utc_offset": 0, "hours": 9}}
)
MOMENTS = [datetime(2024, 3, 30, 20, tzinfo=UTC) + timedelta(hours=n) for n in range(9)]
FIRST = hour_of_year("03-30T20:00")
VALUES = [3.0, 4.5, 2.25, 7.0, 6.5, 1.75, 8.0, 5.5, 9.25]
UNKNOWN = "furlongs"
ZONES = {
    "UTC": UTC,
    "UTC+05:30": timezone(timedelta(hours=5.5)),
    "GMT-7": timezone(timedelta(hours=-7)),
    "PST": timezone(timedelta(hours=-8)),
    "Europe/Berlin": ZoneInfo("Europe/Berlin"),
}
FORMS = (
    "%Y-%m-%dT%H:%M",
    "%Y-%m-%d %H:%M:%S",
    "%d.%m.%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%Y%m%d:%H%M",
)
WAYS = ("crlf", "utf16", "gzip", "semicolons", "tabs", "quoted", "title", "lower", "workbook")


def pick(data, options):
    return data.draw(st.sampled_from(list(options)))


def amounts(data, names, units, values=VALUES, height=""):
    """A column in one of the units, each given with its size. It may be one that nobody knows."""
    unit, size = pick(data, [*units.items(), (UNKNOWN, 1)])
    cells = [f"{value / size:.10f}" for value in values]
    name = pick(data, names)
    forms = ["{} ({}){}", "{} [{}]{}", "{0}{2} ({1})", "in each cell"]
    form = pick(data, forms + ["{} {}{}", "{} in {}{}"] * (unit != UNKNOWN))
    if form == "in each cell":
        return [name + height, *(f"{cell} {unit}" for cell in cells)]
    return [form.format(name, unit, height), *cells]


def times(data):
    """The columns that say when each of MOMENTS is."""
    name, (said, zone) = pick(data, ["time", "Timestamp", "Date Time"]), pick(data, ZONES.items())
    local, form = [moment.astimezone(zone) for moment in MOMENTS], pick(data, FORMS)
    bare = [f"{moment:{form}}" for moment in local]
    return pick(
        data,
        [
            [[f"{name} ({said})", *bare]],
            [[name, *bare], ["Time zone", *[said] * len(bare)]],
            [[name, *(moment.isoformat() for moment in local)]],
            [[name, *(f"{moment:%d/%b/%Y:%H:%M:%S %z}" for moment in local)]],
            [[name, *(f"{moment.timestamp():.0f}" for moment in local)]],
            [[name, *(f"{moment.timestamp():.0f}000" for moment in local)]],
            [
                ["Date", *(f"{moment:%Y-%m-%d}" for moment in local)],
                [f"Time [{said}]", *(f"{moment:%H:%M}" for moment in local)],
            ],
        ],
    )


def check(data, columns, read, expected):
    out = io.StringIO()
    shuffled = data.draw(st.permutations(columns))
    headings, *rows = zip(*shuffled, strict=True)
    if data.draw(st.booleans()):  # the units in a row of their own
        parts = [re.fullmatch(r"(.*?)( ?[(\[][^\d(\[][^(\[]*[)\]])?", cell) for cell in headings]
        headings = [part[1] for part in parts]
        rows.insert(0, [part[2] or "-" for part in parts])
    if data.draw(st.booleans()):
        rows.append(["Total", *["999"] * (len(headings) - 1)])
    csv.writer(out, lineterminator="\n").writerows([headings, *rows])
    saved = RESAVES[pick(data, WAYS)](out.getvalue())
    if UNKNOWN in out.getvalue():
        with pytest.raises(InputError, match=rf"line \d+: .*{UNKNOWN}"):
            read(saved)
    else:
        assert np.asarray(read(saved)) == pytest.approx(np.asarray(expected), rel=1e-5)


SPEEDS = {"m/s": 1, "m s-1": 1, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}


@given(st.data())
def test_weather(data):
    def read(saved):
        year = parse_trace(decode("a.csv", saved)).on_clock(0)
        return year.ghi_w_m2[FIRST:][:9], year.wind_m_s[FIRST:][:9]

    height, metres = pick(data, [("", 10), (" at 80m", 80), (" @ 30 ft", 9.144), (" (2 m)", 2)])
    suns = {"W/m²": 1, "kW/m2": 1000, "Wh/m^2": 1, "J m**-2": 1 / 3600, "MJ/m2": 1 / 0.0036}
    high = [speed * (metres / 10) ** (1 / 7) for speed in VALUES]
    ghi = amounts(data, ["GHI", "Global horizontal irradiance", "solar_radiation"], suns)
    wind = amounts(data, ["wind", "Wind Speed", "wspd"], SPEEDS, high, height)
    check(data, [*times(data), ghi, wind], read, [VALUES, VALUES])


@given(st.data())
def test_carbon(data):
    def read(saved):
        series = parse_series(decode("a.csv", saved), CARBON, SCENARIO, (), Notes())
        return replayed_year(series, CARBON, SCENARIO, Notes()).means[FIRST:][:9]

    units = {
        "gCO₂eq/kWh": 1,
        "kg/MWh": 1,
        "kg CO2e per kWh": 1e3,
        "lbs/MWh": 0.45359237,
        "t/MWh": 1e3,
    }
    check(
        data, [*times(data), amounts(data, ["Carbon intensity", "intensity"], units)], read, VALUES
    )


@given(st.data())
def test_requests(data):
    def read(saved):
        demand = parse_recorded_demand(decode("a.csv", saved), ["Bern"], SCENARIO, Notes())
        return [next(demand.requests(hour)).items.tolist() for hour in range(9)]

    when = times(data)
    if data.draw(st.booleans()):
        units, seconds = {"s": 1, "ms": 1e-3, "min": 60, "hours": 3600}, range(60, 9 * 3600, 3600)
        when = [amounts(data, ["time", "Timestamp"], units, seconds)]
    contents = [pick(data, ["content", "Object", "URL"]), *range(1, 10)]
    clients = [pick(data, ["client", "Router", "site"]), *["Bern"] * 9]
    check(data, [*when, contents, clients], read, [[n] for n in range(1, 10)])


@given(st.data())
def test_turbines(tmp_path_factory, data):
    def read(saved):
        (path := tmp_path_factory.mktemp("curve") / "a.csv").write_bytes(saved)
        turbine = load_turbine(str(path))
        return turbine.speeds_m_s, turbine.powers_w

    speeds = amounts(data, ["wind_speed", "Speed"], SPEEDS, sorted(VALUES))
    powers = amounts(data, ["power", "Power output"], {"W": 1, "kW": 1e3, "MW": 1e6})
    check(data, [speeds, powers], read, [sorted(VALUES), VALUES])


@given(st.data())
def test_sites(data):
    def degrees(name, value, plus, minus):
        size, side = abs(value), plus if value > 0 else minus
        minutes = f"{int(size)}°{size % 1 * 60:.3f}'"
        other = f"{-value} {UNKNOWN}"
        cells = [value, f"{size}° {side}", f"{side}{size}", f"{minutes}{side}", other]
        headed = [[f"{name} (°{side})", size], [f"{name} [deg {plus}]", value]]
        headed.append([f"{name} (°)", value])
        return pick(data, [*([name, cell] for cell in cells), *headed])

    north, east = pick(data, [(47.61, -122.33), (-33.87, 151.21)])
    columns = [
        [pick(data, ["site", "City", "name"]), "A"],
        degrees(pick(data, ["lat", "Latitude"]), north, "N", "S"),
        degrees(pick(data, ["lng", "Longitude"]), east, "E", "W"),
    ]
    check(
        data,
        columns,
        lambda saved: parse_sites(decode("a.csv", saved), Notes())["a"].place,
        [north, east],
    )


RATES = {"Mbit/s": 1, "Gbps": 1e3, "kbit/s": 1e-3, "Mbyte/s": 8}


@given(st.data())
def test_links(data):
    def read(saved):
        found = parse_map(decode("a.csv", saved))
        if found.unread:
            raise found.unread[0]
        link = found.graph.edges["a", "b"]["link"]
        return link.capacities_mbit_s[0][0], link.delay_ms

    capacity = amounts(data, ["capacity", "Bandwidth"], RATES, [40])
    delay = amounts(data, ["delay", "Latency"], {"ms": 1, "µs": 1e-3, "s": 1e3}, [2.5])
    check(data, [["source", "a"], ["target", "b"], capacity, delay], read, [40, 2.5])


@given(st.data())
def test_matrices(tmp_path_factory, data):
    def read(saved):
        (path := tmp_path_factory.mktemp("matrix") / "a.csv").write_bytes(saved)
        found = parse_map(decode("map", b"source,target\na,b\n"))
        matrices = read_matrices(str(path), SCENARIO, found, Notes())
        return matrices.starts, matrices.mbit_s[:, 0]

    ends = [["source", *"a" * 9], ["target", *"b" * 9]]
    rates = amounts(data, ["rate", "Traffic"], RATES)
    check(data, [*times(data), *ends, rates], read, [range(9), VALUES])


@given(st.data())
def test_power(data):
    def read(saved):
        return np.nanmax(parse_power_table(decode("a.csv", saved), NETWORK, Notes())["chassis_w"])

    watts = amounts(data, ["chassis", "Base"], {"W": 1, "kW": 1e3}, [350])
    check(data, [[pick(data, ["router", "Node"]), "Denver"], watts], read, 350)


NETWORK = world_of().network
