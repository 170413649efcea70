"""Long gaps, running sums, beam and diffuse, and providers' less usual layouts."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest

import sunward
from common.errors import InputError
from common.inputs.text import decode
from tests.support.samples import ghi_at
from weather.places import Place
from weather.reader import parse_trace
from weather.sun import cos_zenith

START, SUN = datetime(2021, 4, 6), [ghi_at(hour % 24) for hour in range(72)]


def text_of(heading, cells, form="%Y-%m-%dT%H:%MZ", first=0):
    rows = (f"{START + timedelta(hours=first + n):{form}},{cell}" for n, cell in enumerate(cells))
    return "\n".join([heading, *rows, ""])


def read(text, **options):
    return parse_trace(decode("site.csv", text.encode()), **options)


@pytest.mark.parametrize("absent", [False, True])
def test_a_long_gap_takes_the_days_around_it(tmp_path, absent):
    lines = text_of("time,ghi,wind", [f"{ghi},3" for ghi in SUN]).splitlines(keepends=True)
    lines[29:45] = [] if absent else [line.partition(",")[0] + ",,3\n" for line in lines[29:45]]
    (path := tmp_path / "site.csv").write_text("".join(lines))
    with pytest.raises(InputError, match=r"missing for 16 hours.*weather.max_gap_hours to 16"):
        sunward.describe_weather(path)
    assert read("".join(lines), max_gap_hours=16).ghi_w_m2.tolist() == SUN
    files = ["bundled", {"path": str(path), "routers": ["Denver"]}]
    result = sunward.simulate("default", {"weather": {"files": files, "max_gap_hours": 16}})
    assert "Filled 16 hours of GHI from the same time of the days" in " ".join(result.notes)


def test_an_energy_is_that_of_its_own_step():
    quarters = [START + timedelta(minutes=15 * n) for n in range(12)]
    hours = [START + timedelta(hours=n) for n in range(3, 9)]
    rows = [*(f"{t},100" for t in quarters), *(f"{t},400" for t in hours)]
    assert read("\n".join(["time,ghi (Wh/m2)", *rows])).ghi_w_m2.tolist() == [400] * 36


@pytest.mark.parametrize("first", [0, 1, 9])
def test_running_sums_of_era5_land(first):
    hourly = np.array([0, *SUN]) * 3600  # each stamp ends its hour
    sums = [0, *hourly[1:].reshape(3, 24).cumsum(axis=1).ravel()]
    found, plain = (
        read(text_of("valid_time,ssrd", cells[first:], first=first)) for cells in (sums, hourly)
    )
    assert found.ghi_w_m2 == pytest.approx(SUN[first - (first == 1) :])
    assert found.sun_peak_utc_hour == pytest.approx(12, abs=0.3)
    assert "summed over each day" in found.notes[0]
    assert plain.ghi_w_m2 == pytest.approx(hourly[first:] / 3600)


def test_a_morning_of_era5_is_not_taken_for_sums():
    found = read(text_of("valid_time,ssrd", [ghi * 3600 for ghi in SUN[:12]]))
    assert found.ghi_w_m2 == pytest.approx(SUN[:12])


@pytest.mark.parametrize("place", [Place(45, 0), Place(-34, 151), Place(65, -148)])
def test_the_suns_height_against_pvlib(place):
    hours = np.arange(0.5, 8760, 7)
    times = pd.Timestamp("2021-01-01", tz="UTC") + pd.to_timedelta(hours, "h")
    zenith = pvlib.solarposition.get_solarposition(times, *place).zenith.to_numpy()
    assert cos_zenith(place, hours) == pytest.approx(np.cos(np.radians(zenith)).clip(0), abs=0.01)


def test_ghi_from_beam_and_diffuse_needs_a_position():
    found = read(text_of("time,dni,dhi,lat,lon", ["800,50,0,0"] * 24))
    assert found.ghi_w_m2[[0, 11]] == pytest.approx([50, 50 + 800 * 0.984], abs=3)
    with pytest.raises(InputError, match="only with a position"):
        read(text_of("time,dni,dhi", ["800,50"] * 24))


def test_pvgis_with_its_offset_and_with_its_rows_alone():
    rows = text_of("time(UTC),T2m,G(h),WS10m", [f"5,{ghi},2" for ghi in SUN], "%Y%m%d:%H%M")
    opening = "Latitude (decimal degrees): 45\nLongitude (decimal degrees): 7\n"
    assert read(rows).sun_peak_utc_hour == pytest.approx(12)
    offset = read(f"{opening}Irradiance Time Offset (h): 0.25\n{rows}")
    assert offset.sun_peak_utc_hour == pytest.approx(11.75)


def test_midc_by_the_hour_and_with_cells_that_have_no_heading():
    heading = "DATE (MM/DD/YYYY),HOUR-PST,Avg Global CMP22 [W/m^2]"
    rows = (f"04/{16 + n // 24}/2021,{n % 24 + 1},{ghi},-7999" for n, ghi in enumerate(SUN))
    found = read("\n".join([heading, *rows, ""]))
    assert (found.ghi_w_m2.tolist(), found.sun_peak_utc_hour) == (SUN, pytest.approx(20))
    assert found.notes[0] == "Left out 1 column with no heading."


@pytest.mark.parametrize("name", ["radiation_surface", "irradiance_surface"])
def test_ninjas_other_names(name):
    rows = text_of(f"time,irradiance_toa,{name}", [f"1300,{ghi}" for ghi in SUN])
    assert read(f"# Renewables.ninja Weather\n{rows}").ghi_w_m2.tolist() == SUN


def test_an_srw_of_half_hours_may_say_8760():
    top = "1,A,XX,USA,2012,36,-94,700,1,8760\nx\nSpeed,Direction\nm/s,degrees\n80,80\n"
    assert read(top + "6,90\n" * 17_520).step_minutes == 30
    with pytest.raises(InputError, match="promises 8760"):
        read(top + "6,90\n" * 17_519)
