from pathlib import Path

import numpy as np
import pvlib
import pytest
from hypothesis import given

from common.errors import InputError
from common.inputs.text import decode
from tests.support import providers, samples
from tests.support.fuzzing import damaged
from weather.reader import parse_trace, read_trace

# Those that change the form of a table, and so of the remarks above it.
WAYS = (
    "bom",
    "utf16",
    "crlf",
    "zip",
    "semicolons",
    "tabs",
    "quoted",
    "workbook",
    "lower",
    "margin",
)


def read(text):
    return parse_trace(decode("file", text if isinstance(text, bytes) else text.encode()))


def assert_is_the_sample(trace, name):
    year = trace.on_clock(samples.ZONE)
    assert year.wind_m_s[:72] == pytest.approx([samples.wind_at(n) for n in range(72)], abs=0.005)
    assert np.isfinite(year.wind_m_s).sum() == 72
    if "meteostat" not in name:
        assert year.ghi_w_m2[:72] == pytest.approx([samples.ghi_at(n) for n in range(72)], abs=0.02)
    placed = "meteostat" not in name and "midc" not in name
    assert trace.place == ((samples.LATITUDE, samples.LONGITUDE) if placed else None)


@pytest.mark.parametrize("write", providers.AS_TABLES + providers.AS_JSON)
def test_every_provider_gives_the_same_hours(write):
    assert_is_the_sample(read(write()), write.__name__)


@pytest.mark.parametrize("write", providers.AS_TABLES)
def test_also_when_saved_again(write):
    for way in WAYS:
        assert_is_the_sample(read(samples.RESAVES[way](write())), write.__name__)


@given(damaged([write() for write in providers.AS_TABLES + providers.AS_JSON]))
def test_a_damaged_file_is_refused_or_gives_sane_weather(data):
    try:
        trace = read(data)
    except InputError:
        return
    for series, most in ((trace.ghi_w_m2, 2000), (trace.wind_m_s, 75)):
        assert series is None or ((series >= 0) & (series <= most)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (providers.pvgis_series(slope=35), "line 4: has no GHI. .*slope of 0"),
        (providers.open_meteo().replace("latitude", "location_id,latitude"), "several sites"),
        (providers.nasa_power().replace(",HR,", ",T2M,"), "Download hourly data"),
        (providers.ninja().replace("swgdn,wind_speed", "electricity,x"), "with the raw data"),
        (providers.pvgis_json()[:-50], "is not whole JSON"),
        ('{"error": true, "reason": "No data"}', "no series in it.*No data"),
        ("Month,Day,Hour,Beam Irradiance (W/m^2),Wind Speed (m/s)\n1,1,0,0,2\n", "PVWatts"),
        ("time,wind,site\n2001-01-01T00:00,1,A\n2001-01-01T01:00,1,B\n", "line 3: .*second site"),
        ("time,wind,lat,lon\n2001-01-01T00:00,1,1,1\n2001-01-01T01:00,1,1,2\n", "line 3: .*posit"),
        ("time,wind,unit\n2001-01-01T00:00,1,kn\n", "Move each unit into its heading"),
        ("time (IST),wind\n2001-01-01T00:00,1\n", "line 1: .*'IST', which is not one known"),
        ("time,wind_ms (km/h)\n2001-01-01T00:00,1\n2001-01-01T01:00,1\n", "names two units"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reader"), [("723170TYA.CSV", "read_tmy3"), ("12839.tm2", "read_tmy2")]
)
def test_a_frame_that_pvlib_read_equals_its_file(name, reader):
    path = Path(pvlib.__path__[0]) / "data" / name
    frame, _ = getattr(pvlib.iotools, reader)(path)
    ours, theirs = read_trace(path).on_clock(0), read(frame.to_csv()).on_clock(0)
    assert theirs.ghi_w_m2.tolist() == ours.ghi_w_m2.tolist()
    assert theirs.wind_m_s == pytest.approx(ours.wind_m_s)


def test_a_frame_of_an_epw_file_equals_it(tmp_path):
    (tmp_path / "a.epw").write_text(samples.epw().replace("COMMENTS 1,made up\n", "C,1\n" * 5))
    frame, _ = pvlib.iotools.read_epw(tmp_path / "a.epw")
    assert read(frame.to_csv()).on_clock(0).ghi_w_m2[7:79].tolist() == frame["ghi"].tolist()


def test_a_table_with_ghi_is_not_meteostats_whatever_its_other_columns():
    trace = read(providers.meteostat().replace("tsun", "ghi"))
    assert (trace.format, trace.wind_m_s[0]) == ("plain CSV", 7.2)


def test_sams_half_hours_begin_at_minute_0_and_others_end_at_60():
    def epw(minutes):
        *head, first, second = samples.epw(2).splitlines()
        body = [
            row.replace(",0,?9", f",{minute},?9") for row in (first, second) for minute in minutes
        ]
        return read("\n".join([*head, *body, ""]))

    for minutes in ((0, 30), (30, 60), (30, 0)):
        assert (epw(minutes).start_minute, epw(minutes).step_minutes) == (0, 30)


def test_sams_files_that_lack_or_respell_a_field():
    wind = read(samples.srw().replace("40.5,-105.25,1500,1,", "lat??,lon??,1500,-7,"))
    assert (wind.place, wind.utc_offset) == (None, -7)
    assert read(samples.sam().replace("Latitude,Longitude", "Lat,Lng")).place == (40.5, -105.25)
    assert read(samples.toolkit().replace("Data Timezone,-7,", "")).utc_offset == -7
    assert read(samples.toolkit().replace("Data Timezone,-7,", "Data Timezone,0,")).utc_offset == 0
