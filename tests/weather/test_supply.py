import numpy as np
import pytest

from common.errors import InputError
from tests.support.samples import RESAVES
from weather.bundled import ARCHIVE, bundled_traces
from weather.places import Place, distance_km, midpoint
from weather.stations import Station, choose_sources
from weather.supply import WIND_SHARES, Equipment, Sizer
from weather.turbines import load_turbine
from weather.year import Year

HY5 = load_turbine("hy5")
YEAR = bundled_traces()[5].on_clock(-6)


def test_the_turbine_interpolates_its_curve_and_stops_outside_it():
    speeds = np.array([0.5, 3, 4.5, 10, 25, 25.1])
    assert HY5.output_w(speeds) == pytest.approx([0, 0, 415, 3690, 4390, 0])


def test_panels_follow_irradiance_and_wind_rises_with_height():
    hour = Year(np.array([500.0]), np.array([5.0]))
    assert Equipment(HY5).solar_w(hour) == [2000]
    assert Equipment(HY5, hub_height_m=40).wind_w(hour) == HY5.output_w(
        np.array([5 * 4 ** (1 / 7)])
    )


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_calculation_1_mixes_normalised_outputs_and_meets_the_peak(share):
    wind, sun = HY5.output_w(YEAR.wind_m_s), YEAR.ghi_w_m2
    mix = share * wind / wind.max() + (1 - share) * sun / sun.max()
    assert Sizer(YEAR, HY5, 10).size(share, 980).supply_w(YEAR) == pytest.approx(
        980 * mix / mix.max()
    )


def test_calculation_2_takes_the_share_with_the_best_mean_green_ratio():
    sizer = Sizer(YEAR, HY5, 10)
    means = {
        share: np.minimum(1, sizer.size(share, 2).supply_w(YEAR)).mean() for share in WIND_SHARES
    }
    assert means[sizer.best_wind_share(2)] == pytest.approx(max(means.values()))
    assert Sizer(Year(YEAR.ghi_w_m2, YEAR.wind_m_s * 0), HY5, 10).best_wind_share(2) == 0


@pytest.mark.parametrize("way", RESAVES)
def test_a_users_curve(tmp_path, way):
    (tmp_path / "own").write_bytes(RESAVES[way]("Wind speed (m/s),Power (W)\n2.5,0\n10,900.5\n"))
    assert load_turbine(str(tmp_path / "own")).powers_w == (0, 900.5)


def test_an_unsorted_curve_is_refused(tmp_path):
    (tmp_path / "own").write_text("wind_speed,power_kw\n5,1\n4,1\n")
    with pytest.raises(InputError, match="line 3"):
        load_turbine(str(tmp_path / "own"))


def test_bundled_stations_are_small_whole_and_sunny_at_noon():
    assert ARCHIVE.stat().st_size < 1e6
    for trace in bundled_traces():
        assert trace.samples == 8760
        assert (trace.sun_peak_utc_hour + trace.place.longitude / 15) % 24 == pytest.approx(
            12, abs=0.5
        )


def test_distances_and_midpoints():
    assert distance_km(Place(0, 0), Place(0, 1)) == pytest.approx(111.19, abs=0.01)
    assert abs(midpoint([Place(0, 179), Place(0, -179)]).longitude) == pytest.approx(180)


def station(east, value, hours=8760, sun=True, wind=True, **options):
    series = np.where(np.arange(8760) < hours, float(value), np.nan)
    year = Year(*(series if has else series * np.nan for has in (sun, wind)))
    return Station(str(value), None if east is None else Place(0, east), year, **options)


def weather_at(*stations):
    year = choose_sources("here", Place(0, 0), stations).year()
    return year.ghi_w_m2[[0, 100]].tolist(), year.wind_m_s[[0, 100]].tolist()


def test_a_router_takes_the_nearest_station_for_each_quantity():
    assert weather_at(station(2, 1), station(1, 2), station(3, 3)) == ([2, 2], [2, 2])
    assert weather_at(station(1, 1, wind=False), station(2, 2, sun=False)) == ([1, 1], [2, 2])


def test_a_fed_trace_replaces_the_one_at_its_site_but_not_a_nearer_one():
    assert weather_at(station(1, 1), station(1.01, 2, fed=True))[0] == [2, 2]
    assert weather_at(station(1, 1), station(2, 2, fed=True))[0] == [1, 1]


def test_a_short_trace_overrides_only_its_own_hours():
    assert weather_at(station(1, 2, hours=72), station(1, 1)) == ([2, 1], [2, 1])


def test_a_trace_for_named_routers_goes_to_those_alone():
    assert weather_at(station(0, 1), station(None, 2, routers=frozenset(["here"])))[0] == [2, 2]
    assert weather_at(station(5, 1), station(0, 2, routers=frozenset(["there"])))[0] == [1, 1]
