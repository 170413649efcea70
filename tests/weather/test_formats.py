import csv
from pathlib import Path

import numpy as np
import pvlib
import pytest
from hypothesis import given

from common.errors import InputError
from common.inputs.text import decode
from tests.support import samples
from tests.support.fuzzing import damaged
from weather.reader import parse_trace, read_trace

GHI = [samples.ghi_at(hour) for hour in range(72)]
WIND = [samples.wind_at(hour) for hour in range(72)]
RESAVED = [
    (name, way)
    for name in samples.WRITERS
    for way in (samples.ENCODINGS if name == "tmy2" else samples.RESAVES)
]


def assert_is_the_sample(trace, name):
    assert (trace.step_minutes, trace.start_minute) == (60, 0)
    assert trace.wind_m_s == pytest.approx(WIND)
    assert trace.wind_height_m == {"psm": 2, "srw": 80}.get(name, 10)
    assert trace.ghi_w_m2 is None if name in ("toolkit", "srw") else trace.ghi_w_m2.tolist() == GHI
    assert trace.place == (None if name == "plain" else (samples.LATITUDE, samples.LONGITUDE))
    assert trace.utc_offset == (None if name in ("plain", "srw") else samples.ZONE)


@pytest.mark.parametrize("name", samples.WRITERS)
def test_each_format_is_told_by_content(name):
    trace = parse_trace(decode("file.dat", samples.WRITERS[name]().encode()))
    assert_is_the_sample(trace, name)
    assert name.casefold() in trace.format.casefold()


@pytest.mark.parametrize(("name", "way"), RESAVED)
def test_a_file_saved_again_reads_like_the_clean_one(name, way):
    resaved = samples.RESAVES[way](samples.WRITERS[name]())
    assert_is_the_sample(parse_trace(decode("file", resaved)), name)


@pytest.mark.parametrize("name", samples.WRITERS)
def test_a_file_cut_off_in_a_row_is_refused(name):
    text = samples.WRITERS[name]()
    last_row = text.rindex("\n", 0, -1)
    with pytest.raises(InputError, match="cut off"):
        parse_trace(decode("file", text[: last_row + 8].encode()))


def test_an_srw_file_that_lost_rows_is_refused():
    with pytest.raises(InputError, match="has 71 rows where it promises 72"):
        parse_trace(decode("file", samples.srw().replace("4.5,20.5,4.5,2.7\n", "", 1).encode()))


def test_two_columns_that_could_be_the_wind_are_refused():
    with pytest.raises(InputError, match="both 'wind' and 'wspd'"):
        parse_trace(decode("file", b"time,wind,wspd\n2001-01-01T00:00,1,2\n"))


@given(damaged([writer(30) for writer in samples.WRITERS.values()]))
def test_a_damaged_file_is_refused_or_gives_sane_weather(data):
    try:
        trace = parse_trace(decode("file", data))
    except InputError:
        return
    year = trace.on_clock(0)
    for series, most in ((trace.ghi_w_m2, 2000), (trace.wind_m_s, 75)):
        assert series is None or ((series >= 0) & (series <= most)).all()
    assert len(year.ghi_w_m2) == len(year.wind_m_s) == 8760


def test_real_files_give_the_expected_values(data):
    with (data / "weather" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(list((data / "weather").iterdir())) - 1
    for row in rows:
        trace = read_trace(data / "weather" / row.pop("file"))
        means = [
            None if series is None else series.mean() for series in (trace.ghi_w_m2, trace.wind_m_s)
        ]
        found = [trace.samples, trace.step_minutes, *trace.place, trace.utc_offset, *means]
        expected = [float(value) if value else None for value in row.values()]
        assert found == pytest.approx(expected, abs=0.006), trace.name
        assert not any("sun peaks" in note for note in trace.notes)


def test_the_two_wind_toolkit_files_agree_at_every_instant(data):
    utc, local = (
        read_trace(data / "weather" / f"wind-toolkit-{zone}.csv") for zone in ("utc", "local")
    )
    differing = np.flatnonzero(utc.on_clock(0).wind_m_s != local.on_clock(0).wind_m_s)
    # Each left out its own 29 February, so the six hours after that cut are different days.
    assert set(differing) <= set(range(59 * 24, 59 * 24 + 6))


def test_tmy3_matches_pvlib_row_for_row():
    path = pvlib.__path__[0] + "/data/723170TYA.CSV"
    theirs, site = pvlib.iotools.read_tmy3(path)
    ours = read_trace(Path(path))
    assert ours.ghi_w_m2.tolist() == theirs["ghi"].tolist()
    assert ours.wind_m_s.tolist() == theirs["wind_speed"].tolist()
    assert ours.place == (site["latitude"], site["longitude"])


def test_epw_matches_pvlib_row_for_row(data):
    theirs, _ = pvlib.iotools.read_epw(data / "weather" / "new-york.epw")
    ours = read_trace(data / "weather" / "new-york.epw")
    assert ours.ghi_w_m2.tolist() == theirs["ghi"].tolist()
    assert ours.wind_m_s.tolist() == theirs["wind_speed"].tolist()
