from datetime import datetime, timedelta

import numpy as np
import pytest

from common.errors import InputError
from common.inputs.text import decode
from tests.support import samples
from weather.reader import parse_trace
from weather.year import hour_of_year


def read(text, **options):
    return parse_trace(decode("site.csv", text.encode()), **options)


def winds(
    values, start=datetime(2001, 1, 1), minutes=60, form="%Y-%m-%dT%H:%M", heading="time,wind"
):
    rows = (f"{start + timedelta(minutes=n * minutes):{form}},{v}" for n, v in enumerate(values))
    return read("\n".join([heading, *rows, ""]))


def covered(series):
    return np.flatnonzero(np.isfinite(series)).tolist()


def test_a_tmy3_row_stamped_one_oclock_covers_the_first_hour():
    year = read(samples.tmy3()).on_clock(samples.ZONE)
    assert covered(year.wind_m_s) == list(range(72))
    assert year.wind_m_s[0] == samples.wind_at(0)


def test_all_sites_share_one_clock_and_the_year_wraps():
    year = read(samples.tmy3()).on_clock(samples.ZONE - 2)
    assert year.wind_m_s[[-2, -1, 0]].tolist() == [samples.wind_at(hour) for hour in range(3)]


def test_midnight_may_be_written_as_zero_on_the_next_day():
    text = samples.tmy3()
    for day in (1, 2, 3):
        text = text.replace(f"01/0{day}/2001,24:00", f"01/0{day + 1}/2001,00:00")
    assert read(text).wind_m_s.tolist() == read(samples.tmy3()).wind_m_s.tolist()


def test_source_years_may_be_mixed():
    text = samples.tmy3(72, datetime(1988, 2, 27)).replace("02/29/1988", "03/01/2003")
    first = hour_of_year("02-27T00:00")
    assert covered(read(text).on_clock(samples.ZONE).wind_m_s) == list(range(first, first + 72))


def test_a_leap_day_is_counted_but_not_replayed():
    trace = winds([1] * 24 + [2] * 24 + [3] * 24, datetime(2012, 2, 28))
    first = hour_of_year("02-28T00:00")
    assert trace.samples == 72
    assert trace.on_clock(0).wind_m_s[first : first + 48].tolist() == [1] * 24 + [3] * 24
    assert any("29 February" in note for note in trace.notes)


def test_of_several_years_the_last_is_replayed():
    trace = winds([1] * 8760 + [2] * 8760)
    assert set(trace.on_clock(0).wind_m_s) == {2}
    assert any("2.0 years" in note for note in trace.notes)


def test_a_short_trace_may_run_over_the_new_year():
    assert covered(winds([1, 2, 3], datetime(2001, 12, 31, 23)).on_clock(0).wind_m_s) == [
        0,
        1,
        8759,
    ]


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 20, 30, 45])
def test_short_steps_are_averaged_by_the_hour(minutes):
    values = [n * minutes // 180 for n in range(360 // minutes)]
    assert winds(values, minutes=minutes).on_clock(0).wind_m_s[:6].tolist() == [0, 0, 0, 1, 1, 1]


def test_a_half_hour_zone_is_blended_into_whole_hours():
    trace = winds([2, 4, 8], datetime(2001, 1, 1, 6), form="%Y-%m-%dT%H:%M+05:30")
    assert trace.utc_offset == 5.5
    assert trace.on_clock(0).wind_m_s[:4].tolist() == [2, 3, 6, 8]


def test_utc_may_be_named_in_the_stamp_or_the_heading():
    for trace in (winds([1, 2], form="%Y-%m-%dT%H:%MZ"), winds([1, 2], heading="Time (UTC),wind")):
        assert covered(trace.on_clock(3).wind_m_s) == [3, 4]


def test_summer_time_is_fine_with_offsets_and_told_without():
    stamps = ["00:00-06:00", "01:00-06:00", "01:00-07:00", "02:00-07:00"]
    text = "time,wind\n" + "".join(f"2001-10-28T{stamp},{n}\n" for n, stamp in enumerate(stamps))
    assert read(text).wind_m_s.tolist() == [0, 1, 2, 3]
    bare = read(text.replace("-06:00", "").replace("-07:00", ""))
    assert bare.wind_m_s.tolist() == [0, 2, 3]
    assert "Left out 1 row of summer time from line 3 on" in bare.notes[0]


def test_twelve_hour_clocks_and_spreadsheet_serials():
    assert winds(range(30), form="%m/%d/%Y %I:%M %p").wind_m_s.tolist() == list(range(30))
    serials = "".join(f"{36892 + hour / 24:.6f},{hour}\n" for hour in range(30))
    assert read("time,wind\n" + serials).on_clock(0).wind_m_s[:30].tolist() == list(range(30))


def test_dates_that_could_be_read_two_ways_are_refused():
    with pytest.raises(InputError, match=r"line 2: .*day-first or month-first"):
        winds([1, 2], datetime(2001, 4, 6), form="%m/%d/%Y %H:%M")


def test_a_wrong_time_zone_is_warned_of_and_can_be_overridden():
    text = samples.tmy3(zone=0)
    assert any("7.0 hours before solar noon" in note for note in read(text).notes)
    assert read(text, utc_offset=-7).notes == ()
    assert read(samples.tmy3()).sun_peak_utc_hour == pytest.approx(19)


@pytest.mark.parametrize("code", ["9999", "999", "99.9", "-9900", "-999", "N/A", "NaN", ""])
def test_a_missing_value_is_filled_and_reported(code):
    trace = winds([2, code, code, 8])
    assert trace.wind_m_s.tolist() == [2, 4, 6, 8]
    assert "Interpolated 2 missing wind speed values, at line 3-4." in trace.notes


def test_999_is_sunshine_at_noon_and_a_code_at_night():
    assert winds([900, 999, 950], heading="time,ghi").ghi_w_m2[1] == 999
    assert winds([0, 999, 0], heading="time,ghi").ghi_w_m2[1] == 0


def test_tmy2_codes_are_seen_before_the_tenths_are_scaled():
    lines = samples.tmy2().split("\n")
    lines[2] = lines[2][:95] + "999" + lines[2][98:]
    assert read("\n".join(lines)).wind_m_s[1] == pytest.approx(samples.wind_at(1))


def test_absent_rows_are_a_gap_too():
    text = samples.plain().replace("2001-01-01T01:00,0,2.7\n", "")
    assert read(text).wind_m_s[1] == pytest.approx(2.7)


def test_a_long_gap_is_refused_with_its_rows():
    with pytest.raises(InputError, match="missing for 4 hours, on lines 3 to 6"):
        winds([1, "", "", "", "", 1])
    with pytest.raises(InputError, match=r"line 4: .* 8 hours.*weather.max_gap_hours to 8"):
        read("time,wind\n" + "".join(f"2001-01-01T{hour:02}:00,1\n" for hour in (0, 1, 10, 11)))


def test_a_missing_quantity_is_reported_and_never_zero():
    trace = read(samples.plain(wind="-9900"))
    assert trace.wind_m_s is None
    assert np.isnan(trace.on_clock(0).wind_m_s).all()
    assert any("no wind speed" in note for note in trace.notes)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [("Wind (km/h)", 10), ("wind_mph", 16.09344), ("Wind speed [knots]", 18.52)],
)
def test_units_in_headings_are_converted(heading, expected):
    assert winds([36, 36], heading=f"time,{heading}").wind_m_s[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 500], {}, "line 3: wind '500' is outside 0 to 75"),
        ([1, "calm"], {}, "line 3: wind 'calm' is not a number"),
        ([1, "2,5"], {}, "line 3: has 3 cells under 2 headings"),
        (
            [1, 2],
            {"heading": "time,wind (Beaufort)"},
            "line 1: .*says 'Beaufort', and must be in m/s",
        ),
        ([1, 2], {"minutes": 120}, "120 minutes apart"),
        ([1], {}, "has one row"),
    ],
)
def test_bad_values_name_the_file_and_the_place(values, options, message):
    with pytest.raises(InputError, match=message) as caught:
        winds(values, **options)
    assert str(caught.value).startswith("site.csv")


def test_a_code_is_a_reading_where_it_can_be_one():
    lines = samples.tmy2().split("\n")
    lines[2] = lines[2][:95] + "099" + lines[2][98:]
    assert read("\n".join(lines)).wind_m_s[1] == pytest.approx(9.9)
    assert winds([90, 99.9, 90], heading="time,wind (km/h)").wind_m_s[1] == pytest.approx(27.75)
    assert winds([0, 9999, 1e5], heading="time,ghi (J/m2)").ghi_w_m2[1] == pytest.approx(2.7775)


def test_a_lone_impossible_value_is_repaired_and_more_are_refused():
    trace = winds([4] * 10 + [78.2] + [6] * 10)
    assert trace.wind_m_s[10] == 5
    assert trace.notes[0].endswith("lone wind speed value outside 0 to 75 m/s: 78.2 at line 12.")
    for values in ([4, 80] * 12, [4] * 3000 + [80, 80, 4]):
        with pytest.raises(InputError, match="'80' is outside 0 to 75"):
            winds(values)


def test_an_energy_is_that_of_its_step():
    assert winds([200, 200], minutes=15, heading="time,ghi (Wh/m2)").ghi_w_m2[0] == 800


def test_kilowatts_with_no_unit_are_noted():
    assert "looks like kW/m²" in winds([0, 0.8] * 6, heading="time,ghi").notes[0]


def test_half_hours_in_india_start_their_hours():
    trace = winds([2, 4], datetime(2001, 1, 1, 10, 30), form="%Y-%m-%dT%H:%M+05:30")
    assert trace.on_clock(0).wind_m_s[5:7].tolist() == [2, 4]


def test_a_heading_may_settle_the_order_of_day_and_month():
    for heading, moment in (("MM/DD/YYYY", "04-06T00:00"), ("dd/mm/yyyy", "06-04T00:00")):
        trace = read(f"Date ({heading}),time,wind\n04/06/2001,00:00,1\n04/06/2001,01:00,1\n")
        assert trace.start_minute == 60 * hour_of_year(moment)


def test_a_named_zone_tells_the_two_autumn_hours_apart():
    hours = "".join(f"2024-10-27 0{hour}:00,{n}\n" for n, hour in enumerate((1, 2, 2, 3)))
    year = read(f"time (Europe/Berlin),wind\n{hours}").on_clock(0)
    assert year.wind_m_s[hour_of_year("10-26T23:00") :][:4].tolist() == [0, 1, 2, 3]
