import pytest

import sunward
from common.errors import InputError
from tests.support.networks import world_of
from tests.support.samples import RESAVES


@pytest.mark.parametrize("way", RESAVES)
def test_carbon_by_site_and_hour(tmp_path, way):
    rows = "site,hour,g_per_kwh\nDenver,6,100.5\nDenver,18,700\n,0,50\n"
    (tmp_path / "co2.csv").write_bytes(RESAVES[way](rows))
    world = world_of({"carbon.file": str(tmp_path / "co2.csv")})
    denver = world.network.find("Denver")
    assert [world.carbon.g_per_kwh(24 + hour)[denver] for hour in (0, 6, 17, 18)] == [
        700,
        100.5,
        100.5,
        700,
    ]
    assert world.carbon.g_per_kwh(6)[0] == 50


def test_carbon_by_date_reaches_the_results(tmp_path):
    (tmp_path / "co2.csv").write_text(
        "time,g_per_kwh\n2024-04-06T06:00Z,100\n2024-04-06T07:00Z,300\n"
    )
    result = sunward.simulate(
        "default", {"carbon.file": str(tmp_path / "co2.csv"), "weather.hours": 2}
    )
    assert [hour.co2_kg / hour.brown_kwh for hour in result.hourly] == pytest.approx([0.1, 0.3])


def test_an_unknown_carbon_site_is_named(tmp_path):
    (tmp_path / "co2.csv").write_text("site,g_per_kwh\nDenvr,1\n")
    with pytest.raises(InputError, match=r"line 2: .*Did you mean 'Denver'"):
        world_of({"carbon.file": str(tmp_path / "co2.csv")})
