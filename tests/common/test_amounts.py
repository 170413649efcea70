"""Units, headings, numbers and stamps as meters and dashboards write them."""

import json

import pytest

from common.errors import InputError
from common.inputs.numbers import parse_numbers
from common.inputs.promql import parse_query
from tests.support.output import SUNNY_DAY, table
from tests.support.series import read_demand, read_output


def quoted(heading):
    return '"' + heading.replace('"', '""') + '"'


@pytest.mark.parametrize(
    ("headings", "row", "kw"),
    [
        ("solar (mW)", "2000000", 2),
        ("solar (MW)", "0.002", 2),
        ("solar_mw", "0.002", 2),
        ("solar_mW", "2e6", 2),
        ("solar", "2000000 mW", 2),
        ("solar", "2000000000 \u00b5W", 2),
        ("solar", "500 Wh", 2),
        ("solar (kWh)", "0.5 kWh", 2),
        ("solar (MJ)", "1.8", 2),
        ("solar", "1.8e9 mJ", 2),
        ("value,unit", "500000,mWh", 2),
        ("wind (GWh)", "100", 4e8),
    ],
)
def test_units_of_output(headings, row, kw):
    [series], notes = read_output(table(headings, [row] * 4, minutes=15))
    assert (series.means.tolist(), notes) == (pytest.approx([kw]), [])


@pytest.mark.parametrize(
    ("heading", "per_s"),
    [
        ('sum(rate(http_requests_total{site="Oslo"}[1h]))', 900),
        ('sum by (site) (irate(hits_total{job="a",site="Oslo"}[1m0s]))', 900),
        ('rate(hits_total{site="Oslo"}[$__rate_interval])', 900),
        ('increase(http_requests_total{site="Oslo"}[5m])', 3),
        ('INCREASE(HTTP_REQUESTS_TOTAL{SITE="Oslo"}[5M])', 3),
        ('increase\uff08hits{site="Oslo"}[1h30m]\uff09', 1 / 6),
        ('increase(hits_total{site="Oslo"}[$__interval])', 1),
        ('rate(latency_seconds_count{site="Oslo"}[5m])', 900),
        ('rate(hits_total{site="Oslo"}[5m]) * 60 (req/min)', 15),
        ("sum(rate(http_requests_total[2h]))", 900),
        ('site:hits_total:rate5m{site="Oslo"}', 900),
        ('site:hits:increase5m{site="Oslo"}', 3),
        ("job:http_requests:increase5m", 3),
        ('request_count{site="Oslo"}', 1),
        ("Requests (count)", 1),
        ("request_count", 1),
    ],
)
def test_queries_and_counts(heading, per_s):
    [series], notes = read_demand(table(quoted(heading), [900] * 4, minutes=15))
    assert series.means.tolist() == pytest.approx([per_s])
    assert not [note for note in notes if "unit" in note]


@pytest.mark.parametrize(
    ("heading", "kind", "kw"),
    [
        ('wind_power_watts{site="Oslo"}', "wind", 0.9),
        ('plant_kilowatts{source="solar",site="Oslo"}', "sun", 900),
        ('{__name__="pv_watts", site="Oslo"}', "sun", 0.9),
        ('rate(pv_joules_total{site="Oslo"}[5m])', "sun", 0.9),
        ('increase(pv_watt_hours_total{site="Oslo"}[30m])', "sun", 1.8),
    ],
)
def test_a_metrics_name_gives_kind_and_unit(heading, kind, kw):
    [series], _ = read_output(table(quoted(heading), [900]))
    assert (series.place, series.measure.kind) == ("Oslo", kind)
    assert series.means.tolist() == pytest.approx([kw])


def test_a_query_that_scales_its_values_is_doubted():
    _, notes = read_demand(table(quoted('rate(hits_total{site="Oslo"}[5m]) * 60'), [1, 1]))
    assert notes[0].startswith("Check this. 'rate(")


@pytest.mark.parametrize("heading", ["Oslo (kW)", "Wind Onshore [MW]", "Energy (Wh) [5m]"])
def test_a_plain_heading_is_no_query(heading):
    assert parse_query(heading) is None


@pytest.mark.parametrize(
    ("read", "headings", "rows", "message"),
    [
        (read_demand, quoted('rate(sent_bytes_total{site="Oslo"}[5m])'), [1], "says 'bytes'"),
        (read_output, "value,unit", ["1,kW", "1,kWh"], "line 3: .*another kind of unit"),
        (read_output, "value,unit", ["1,kW", "1,V"], "line 3: value '1 V' is not in W"),
        (read_output, "PV1 power (W),PV2 power (W)", ["1,1"], "two columns for the sun: 'PV1"),
    ],
)
def test_refusals(read, headings, rows, message):
    with pytest.raises(InputError, match=message):
        read(table(headings, rows))


@pytest.mark.parametrize(
    "facts", [{"unit": "Wh"}, {"units": {"date": "iso", "value": "Wh"}}, {"meta": {"uom": "Wh"}}]
)
def test_a_unit_beside_a_json_series(facts):
    values = [{"date": f"2024-06-10 00:{minute}:00", "value": 500} for minute in ("00", "30")]
    [series], _ = read_output(json.dumps(facts | {"values": values}))
    assert series.means.tolist() == [1]


@pytest.mark.parametrize("word", ["unavailable", "Unknown", "undefined", "n/e", "\u2014"])
@pytest.mark.parametrize(("headings", "more"), [("solar_kw", ""), ("value,unit", ",kW")])
def test_words_for_no_value(word, headings, more):
    [series], _ = read_output(table(headings, [f"{cell}{more}" for cell in (2, word, 3, 4)]))
    assert (series.means.tolist(), series.bare.sum()) == ([2, 2, 3, 4], 1)


@pytest.mark.parametrize(
    ("headings", "row", "kw"),
    [
        ("Wind Onshore (kW),Offshore wind (kW)", "3,2", {"wind": 5}),
        ("Wind (kW),Wind Onshore (kW),Wind Offshore (kW)", "6,3,2", {"wind": 6}),
        ("Solar (kW),Wind Onshore (kW),Total (kW)", "1,3,9", {"sun": 1, "wind": 3}),
        ("Output (kW),Wind Onshore (kW)", "9,3", {"": 9}),
        ("energy (kWh),power (kW)", "7,2", {"": 2}),
        ("Energy Produced (Wh),Energy Consumed (Wh),AC Voltage (V)", "2000,7,230", {"": 2}),
        ("Solar - Actual [MW],Solar forecast [MW],Coal generation [MW]", "1,2,3", {"sun": 1000}),
        ("solar_kw,Mars wind (kW)", "1,2", {"sun": 1}),
        ("[Hz],[W]", "50,2000", {"": 2}),
    ],
)
def test_which_columns_count(headings, row, kw):
    found, _ = read_output(table(headings, [row] * 2))
    assert {series.measure.kind: series.means[0] for series in found} == kw


def test_a_loggers_names_stand_above_its_types_and_units():
    head = ";SN 1;SN 1\n;Total yield;Power\n;Counter;Analog\ndd.MM.yyyy HH:mm;kWh;kW\n"
    [series], _ = read_output(head + "20.06.2024 10:00;700,5;2,5\n20.06.2024 11:00;703;3\n")
    assert (series.name, series.means.tolist()) == ("'Power (kW)'", [2.5, 3])


def test_of_a_homes_sensors_only_those_of_output_count():
    states = {"sensor.door": "on", "sensor.pv_power": 2, "sensor.load_power": 9}
    rows = [f"{name},{state},2024-06-10T0{n}:00Z" for name, state in states.items() for n in (0, 1)]
    [series], notes = read_output("\n".join(["entity_id,state,last_changed", *rows]))
    assert (series.measure.kind, series.means.tolist()) == ("sun", [2, 2])
    assert "Left out the series 'sensor.door', 'sensor.load_power'." in notes


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("MTU", "10.06.2024 0{a}:00 - 10.06.2024 0{b}:00 (UTC)"),
        ("MTU", "10.06.2024 0{c}:00 - 10.06.2024 0{d}:00 (CET/CEST)"),
        ("MTU (CET/CEST)", "10.06.2024 0{c}:00:00 (CEST) - 10.06.2024 0{d}:00:00 (CEST)"),
        ("start - end", "2024-06-10T0{a}:00Z/2024-06-10T0{b}:00Z"),
        ("time", "2024-06-10 0{a}:00 to 0{b}:00"),
        ("date,hours", "2024-06-10,0{a}:00 \u2013 0{b}:00"),
        ("date,period", "2024-06-10,0{a}:00-0{b}:00"),
        ("SETTLEMENTDATE", "2024/06/10 0{b}:00:00"),
        ("time", "2024-06-10 0{c}:00:00 CEST+0200"),
        ("time", "2024-06-10 0{c}:00:00 +0200 CEST"),
        ("time", "2024-06-10T0{c}:00+02:00"),
    ],
)
def test_spans_and_other_stamps(heading, stamps):
    rows = [f"{stamps.format(a=n, b=n + 1, c=n + 2, d=n + 3)},{n}" for n in (1, 2, 3)]
    [series], _ = read_output("\n".join([f"{heading},solar_kw", *rows]))
    assert (series.first_hour % 8760, series.means.tolist()) == (160 * 24 + 1, [1, 2, 3])


@pytest.mark.parametrize(
    ("cells", "delimiter", "numbers"),
    [
        (["900", "1,250"], ";", [900, 1250]),
        (["900", "1,250"], ",", [900, 1250]),
        (["900", "1.250"], "\t", [900, 1250]),
        (["900", "1.250"], ",", [900, 1.25]),
        (["120", "9,375"], ";", [120, 9.375]),
        (["500", "1.125", "22.375"], "\t", [500, 1.125, 22.375]),
        (["-999", "1,250"], ";", [-999, 1.25]),
        (["870", "940", "1,013"], ";", [870, 940, 1013]),
        (["1,125", "45,375", "150", "300"], ";", [1.125, 45.375, 150, 300]),
        (["2", "1,250"], ";", [2, 1.25]),
        (["0", "12", "1.253", "4.301"], ";", [0, 12, 1253, 4301]),
        (["0", "1,250", "4,300"], ",", [0, 1250, 4300]),
        (["1400", "1,250"], ";", [1400, 1.25]),
        (["0,125", "1,250"], ";", [0.125, 1.25]),
        (["1,250,000", "1,250"], ";", [1_250_000, 1250]),
        (["1.250.000", "1.250"], "\t", [1_250_000, 1250]),
    ],
)
def test_the_rest_of_its_column_settles_a_number(cells, delimiter, numbers):
    assert parse_numbers(cells, None, delimiter, large=True).tolist() == numbers


@pytest.mark.parametrize("cells", [["1,250", "2,500"], ["1.250", "2.500"], ["50", "1,250"]])
def test_a_rate_that_nothing_settles_is_refused(cells):
    text = table("requests_per_s", ["{}"] * 2).replace(",", ";").format(*cells)
    with pytest.raises(InputError, match=r"can mean 1250 or 1\.250"):
        read_demand(text)


@pytest.mark.parametrize(("delimiter", "mark"), [(";", ","), ("\t", ".")])
def test_a_meters_three_decimals_stand_with_a_doubt(delimiter, mark):
    text = table("solar_kw", [0, "1#013", "2#026"]).replace(",", delimiter).replace("#", mark)
    [series], notes = read_output(text)
    assert series.means.tolist() == [0, 1.013, 2.026]
    assert notes[0].startswith(f"Check this. '1{mark}013' can mean 1013 or 1.013")


def test_a_small_quantity_keeps_the_decimal_comma_of_semicolons():
    assert parse_numbers(["47,610", "-33,868"], None, ";").tolist() == [47.61, -33.868]


def test_a_lone_spike_gives_way_to_the_value_before():
    [series], notes = read_output(table("solar_kw", [*SUNNY_DAY[:9], 65.535, *SUNNY_DAY[10:]]))
    assert series.means.tolist() == [*SUNNY_DAY[:9], 4, *SUNNY_DAY[10:]]
    assert "'65.535' on line 11" in notes[0]


def test_over_months_a_smaller_spike_stands_out():
    [series], _ = read_output(table("solar_kw", [*SUNNY_DAY * 200, 15]))
    assert series.means.max() == 9


@pytest.mark.parametrize(
    ("read", "heading", "values"),
    [
        (read_output, "solar_kw", [0, 0, 0, 50, 0, 1]),
        (read_output, "wind_kw", [*SUNNY_DAY, 36]),
        (read_output, "solar_kw", [*SUNNY_DAY, 90, 90]),
        (read_output, "solar_kw", [1] * 10 + [8] + [1] * 13),
        (read_demand, "requests_per_s", [*SUNNY_DAY, 9000]),
    ],
    ids=["too few rows", "a gust", "two hours", "a pulse", "a flash crowd"],
)
def test_what_may_be_real_is_no_spike(read, heading, values):
    [series], notes = read(table(heading, values))
    assert (series.means.tolist(), notes) == (values, [])


@pytest.mark.parametrize("standby", [0, 0.006])
def test_a_reversed_sign_is_named_and_turned(standby):
    [series], notes = read_output(table("solar_kw", [-kw or standby for kw in SUNNY_DAY]))
    assert series.means.tolist() == SUNNY_DAY
    assert notes[0].startswith("Check this. The sign of 'solar_kw' seems reversed")


@pytest.mark.parametrize(
    "values",
    [[-0.005, -0.006, -0.007] * 4, [-9999, -9999, -9999, *SUNNY_DAY]],
    ids=["idle", "code"],
)
def test_a_standby_draw_or_a_code_reverses_nothing(values):
    [series], notes = read_output(table("solar_kw", values))
    assert series.means.tolist() == [max(value, 0) for value in values]
    assert "negative values of 'solar_kw' as 0" in " ".join(notes)


def test_a_turbine_in_a_calm_is_not_turned_but_its_sign_is_doubted():
    [series], notes = read_output(table("wind_kw", [-0.5, -4, -6, -8]))
    assert series.means.tolist() == [0] * 4
    assert notes[0].startswith("Check this. 'wind_kw' is mostly negative")


@pytest.mark.parametrize("day", ["", "10.06.2024 "])
def test_a_span_holds_for_its_own_length(day):
    spans = {"00:00 - {}06:00": 6, "06:00 - {}07:00": 2, "07:00 - {}08:00": 3, "08:00 - {}12:00": 4}
    rows = [f"10.06.2024 {span.format(day)},{kwh}" for span, kwh in spans.items()]
    [series], _ = read_output("\n".join(["time,solar (kWh)", *rows]))
    assert series.means.tolist() == [1] * 6 + [2, 3] + [1] * 4


@pytest.mark.parametrize(
    "facts", [{"capacity": {"unit": "MW"}}, {"units": "metric"}, {"interval": {"unit": "hour"}}]
)
def test_the_unit_of_something_else_in_json_does_not_count(facts):
    values = [{"time": f"2024-06-10T0{hour}:00Z", "solar": 2} for hour in (0, 1)]
    [series], notes = read_output(json.dumps(facts | {"values": values}))
    assert series.means.tolist() == [2, 2]
    assert "no unit" in notes[0]


def test_a_sensors_name_beside_plain_columns_changes_nothing():
    found, _ = read_output(table("sensor,solar_kw,wind_kw", ["pv_power,3,1", "b,4,1"]))
    assert [series.means.tolist() for series in found] == [[3, 4], [1, 1]]


def test_a_sites_other_metrics_give_way_to_those_of_output():
    headings = ",".join(quoted(f'{name}{{site="Oslo"}}') for name in ("pv_watts", "wind_speed"))
    [series], _ = read_output(table(headings, ["2000,5"]))
    assert series.means.tolist() == [2]


def test_braces_in_a_label():
    [series], _ = read_demand(table(quoted('rate(hits{route="/a/{id}",site="Oslo"}[5m])'), [7]))
    assert (series.place, series.means.tolist()) == ("Oslo", [7])


def test_a_refusal_among_commas_names_the_key_that_settles_it():
    with pytest.raises(InputError, match=r"Set decimal = .* in supply\.columns"):
        read_output(table("solar (Wh)", ['"5,000"', '"6,000"']))


def test_a_part_with_a_gap_is_told():
    rows = ["3,2"] * 2 + ["3,"] * 6
    [series], notes = read_output(table("wind onshore (kW),wind offshore (kW)", rows))
    assert series.means.tolist() == [5] * 2 + [3] * 6
    assert "another has one: 'wind offshore (kW)' in 6 hours" in " ".join(notes)


@pytest.mark.parametrize(
    ("read", "heading", "words"),
    [
        (read_output, quoted('load_watts{site="Oslo"}'), "only its label speaks for that"),
        (read_demand, "Page views", "does not tell its unit"),
    ],
)
def test_what_was_taken_on_little_is_doubted(read, heading, words):
    _, notes = read(table(heading, [500, 400]))
    assert notes[0].startswith("Check this.")
    assert words in notes[0]


def test_a_long_table_by_kind():
    kinds = {"Solar": 1, "Wind Onshore": 2, "Wind Offshore": 3, "Biomass": 9}
    rows = [f"2024-06-10T00:00Z,{kind},{kw}" for kind, kw in kinds.items()]
    found, _ = read_output("\n".join(["time,Production Type,Generation (kW)", *rows]))
    assert {series.measure.kind: series.means[0] for series in found} == {"sun": 1, "wind": 5}


def test_in_rows_of_minutes_a_fault_code_may_be_lower_and_come_often():
    watts = [1600 * kw for kw in SUNNY_DAY for _ in range(12)]
    faulty = [65535 if row in (133, 135, 138, 141) else w for row, w in enumerate(watts)]
    [series], _ = read_output(table("solar (W)", faulty, minutes=5))
    assert series.means.sum() == pytest.approx(96)
