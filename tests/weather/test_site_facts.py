"""The ways in which NREL's downloads describe a site above their headings, with made-up values."""

import pytest

from common.errors import InputError
from common.inputs.text import decode
from tests.support import samples
from weather.reader import parse_trace

PLACE = (21.25, 78.5)
WIND = [samples.wind_at(hour) for hour in range(24)]
SPEED = "wind speed at 80m (m/s)"
FACTS = {
    "SiteID": 7,
    "Site Timezone": 5.5,
    "Data Timezone": 0,
    "Longitude": PLACE[1],
    "Latitude": PLACE[0],
    "Country": "Nowhere",
}


def in_two_rows(facts):
    return f"{','.join(facts)}\n{','.join(map(str, facts.values()))}"


def alternating(facts):
    return ",".join(f"{name},{value}" for name, value in facts.items())


def a_line_each(facts):
    return "\n".join(f"{name},{value}" for name, value in facts.items())


def in_both_ways(facts):
    pairs = list(facts.items())
    return f"{alternating(dict(pairs[:2]))}\n{a_line_each(dict(pairs[2:]))}"


every_layout = pytest.mark.parametrize(
    "layout", [in_two_rows, alternating, a_line_each, in_both_ways]
)


def download(site, headings=SPEED, cells=str):
    rows = "".join(f"2015,3,1,{hour},30,{cells(wind)}\n" for hour, wind in enumerate(WIND))
    return f"{site}\nYear,Month,Day,Hour,Minute,{headings}\n{rows}"


def read(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return parse_trace(decode("file", content), **options)


def without(*names):
    return {name: value for name, value in FACTS.items() if name not in names}


def site_notes(trace):
    return [note for note in trace.notes if not note.startswith("Has no GHI")]


@every_layout
def test_every_layout_gives_the_same_site(layout):
    trace = read(download(layout(FACTS)))
    assert (trace.format, trace.place, trace.utc_offset) == ("WIND Toolkit CSV", PLACE, 0)
    assert (trace.wind_m_s.tolist(), trace.wind_height_m) == (WIND, 80)
    assert not site_notes(trace)


@every_layout
@pytest.mark.parametrize("way", samples.RESAVES)
def test_a_file_with_an_empty_zone_reads_the_same_when_saved_again(layout, way):
    trace = read(samples.RESAVES[way](download(layout(FACTS | {"Data Timezone": ""}))))
    assert (trace.place, trace.utc_offset, trace.wind_m_s.tolist()) == (PLACE, 5.5, WIND)
    assert any("data timezone is empty" in note.lower() for note in trace.notes)


@every_layout
@pytest.mark.parametrize(
    ("zones", "told"),
    [
        (
            {"Site Timezone": 5.5, "Data Timezone": ""},
            "Its Data Timezone is empty, so its Site Timezone, UTC+5.5, is assumed",
        ),
        (
            {"Local Time Zone": 5.5, "Data Time Zone": "N/A"},
            "Its Data Time Zone is empty, so its Local Time Zone, UTC+5.5, is assumed",
        ),
        (
            {"Time Zone": "", "Local Time Zone": 5.5},
            "Its Time Zone is empty, so its Local Time Zone, UTC+5.5, is assumed",
        ),
        (
            {"Site Timezone": 5.5},
            "States no zone for its stamps, so its Site Timezone, UTC+5.5, is assumed",
        ),
    ],
)
def test_the_next_stated_zone_stands_in_with_a_note(layout, zones, told):
    text = download(layout(zones | without("Site Timezone", "Data Timezone")))
    [note] = site_notes(read(text))
    assert note.startswith(told)
    assert (read(text).utc_offset, read(text, utc_offset=0).utc_offset) == (5.5, 0)


@every_layout
def test_the_stamps_own_zone_needs_no_other(layout):
    trace = read(download(layout(FACTS | {"Site Timezone": ""})))
    assert (trace.utc_offset, site_notes(trace)) == (0, [])


@every_layout
def test_with_every_zone_empty_the_longitude_gives_one(layout):
    trace = read(download(layout(FACTS | {"Site Timezone": "", "Data Timezone": ""})))
    assert site_notes(trace) == ["States no time zone. UTC+5 is assumed from its longitude."]


@every_layout
@pytest.mark.parametrize(
    "facts", [FACTS | {"Longitude": "", "Latitude": ""}, without("Longitude", "Latitude")]
)
def test_a_site_with_no_position_keeps_its_zone(layout, facts):
    trace = read(download(layout(facts)))
    assert (trace.place, trace.utc_offset) == (None, 0)
    assert site_notes(trace) == ["States no latitude or longitude above its headings."]


@every_layout
def test_the_source_and_the_city_are_found_in_every_layout(layout):
    facts = {"Source": "NSRDB", "City": "Mesa", "Elevation": 9, "Lat": 21.25, "Lon": 78.5, "TZ": 5}
    trace = read(download(layout(facts), "Wind Speed"))
    assert (trace.format, trace.name, trace.wind_height_m) == ("NSRDB PSM", "Mesa", 2)
    assert (trace.place, trace.utc_offset) == (PLACE, 5)


@every_layout
@pytest.mark.parametrize(
    ("facts", "problem"),
    [
        (without("Longitude"), "has a latitude but no longitude"),
        (without("Latitude"), "has a longitude but no latitude"),
        (FACTS | {"Longitude": ""}, "Longitude is empty"),
        (FACTS | {"Latitude": 95}, "Latitude '95' must be a number from -90 to 90"),
        (FACTS | {"Data Timezone": 30}, "Data Timezone '30' must be a number from -12 to 14"),
        (FACTS | {"Data Timezone": "soon"}, "Data Timezone 'soon' is not a number"),
    ],
)
def test_a_wrong_fact_is_refused_by_name(layout, facts, problem):
    with pytest.raises(InputError, match=problem):
        read(download(layout(facts)))


def test_an_error_names_the_line_of_its_fact():
    with pytest.raises(InputError, match=r"\b5\b.*Latitude"):
        read(download(a_line_each(FACTS | {"Latitude": 95})))


def test_a_spectral_download_is_read_despite_its_width():
    bands = [f"{0.3 + band / 1000:.4f} um" for band in range(2000)]
    site = in_two_rows({"Source": "NSRDB", "Latitude": 21.25, "Longitude": 78.5, "Time Zone": 0})
    text = download(site, ",".join(["Wind Speed", *bands]), lambda wind: f"{wind}{',0' * 2000}")
    assert read(text).wind_m_s.tolist() == WIND


def components(**heights):
    return ",".join(
        f"{part} wind component at {height}m (m/s)" for part in heights for height in heights[part]
    )


def test_the_lowest_pair_of_components_gives_the_speed():
    headings = components(zonal=(100, 10, 40), meridional=(40, 100))
    text = download(alternating(FACTS), headings, lambda v: f"9,9,{-0.6 * v:.2f},{0.8 * v:.2f},9")
    trace = read(text)
    assert trace.wind_m_s == pytest.approx(WIND)
    assert trace.wind_height_m == 40


def test_a_stated_speed_counts_before_components():
    headings = f"{components(zonal=[10], meridional=[10])},{SPEED}"
    assert read(download(alternating(FACTS), headings, "1,1,{}".format)).wind_m_s.tolist() == WIND


def test_one_component_is_no_speed():
    with pytest.raises(InputError, match="neither GHI nor wind speed"):
        read(download(alternating(FACTS), components(zonal=[10])))


def test_a_misheaded_speed_high_up_does_not_hide_the_lowest():
    headings = f"windspeed at 1000m (deg),wind speed 500m (m/s),{SPEED}"
    trace = read(download(alternating(FACTS), headings, "30,20,{}".format))
    assert (trace.wind_m_s.tolist(), trace.wind_height_m) == (WIND, 80)


def test_pvwatts_output_with_a_wind_speed_is_not_weather():
    site = a_line_each({"Latitude (DD)": 21.25, "Longitude (DD)": 78.5})
    with pytest.raises(InputError, match="is PVWatts output"):
        read(download(site, "Wind Speed (m/s),AC System Output (W)", "{},300".format))
