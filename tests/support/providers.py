"""The same made-up weather, as each provider writes it."""

import json
from datetime import timedelta

from tests.support.samples import LATITUDE, LONGITUDE, START, ZONE, ghi_at, wind_at

HOUR = timedelta(hours=1)


def rows(zone=0, late_h=0, count=72):
    """Stamps on the clock of `zone`, that lie `late_h` into their hour."""
    return [
        (START + HOUR * (n + zone - ZONE + late_h), ghi_at(n), wind_at(n)) for n in range(count)
    ]


def _lines(*lines):
    return "".join(f"{line}\n" for line in lines)


def pvgis():
    return _lines(
        f"Latitude (decimal degrees): {LATITUDE}",
        f"Longitude (decimal degrees): {LONGITUDE}",
        "month,year",
        "1,2001",
        "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m,WD10m",
        *(f"{t:%Y%m%d:%H%M},1.5,{g},3,4,{w},250" for t, g, w in rows()),
        "",
        "T2m: 2-m air temperature (degree Celsius)",
        "WD10m: 10-m wind direction (0 = N, 90 = E) (degree)",
    )


def pvgis_series(slope=0):
    return _lines(
        f"Latitude (decimal degrees):\t{LATITUDE}",
        f"Longitude (decimal degrees):\t{LONGITUDE}",
        f"Slope: {slope} deg. ",
        "time,G(i),H_sun,T2m,WS10m,Int",
        *(f"{t:%Y%m%d:%H%M},{g},3,4,{w},0.0" for t, g, w in rows(late_h=0.5)),
        "G(i): Global irradiance on the inclined plane (plane of the array) (W/m2)",
    )


def pvgis_json():
    hours = [{"time(UTC)": f"{t:%Y%m%d:%H%M}", "G(h)": g, "WS10m": w} for t, g, w in rows()]
    inputs = {"location": {"latitude": LATITUDE, "longitude": LONGITUDE}}
    return json.dumps({"inputs": inputs, "outputs": {"months": [{"m": 1}], "tmy_hourly": hours}})


def pvgis_epw():
    return _lines(
        f"LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,{LATITUDE},{LONGITUDE},{ZONE},250",
        "DESIGN CONDITIONS,0",
        "DATA PERIODS,1,1,Data,Sunday,1/1,1/3",
        *(
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?9,{'1.5,' * 7}{g},{'0,' * 7}{w}{',9' * 13}"
            for t, g, w in rows()
        ),
    )


def open_meteo():
    return _lines(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        f"{LATITUDE},{LONGITUDE},1500.0,-21600,America/Denver,MDT",
        "",
        "time,wind_speed_100m (km/h),shortwave_radiation (W/m²),wind_speed_10m (km/h)",
        *(f"{t:%Y-%m-%dT%H:%M},99,{g},{w * 3.6:.2f}" for t, g, w in rows(-6, 1)),
    )


def open_meteo_json():
    times, ghi, wind = zip(*rows(2, 1), strict=True)
    series = {"shortwave_radiation": ghi, "wind_speed_10m": [speed / 0.44704 for speed in wind]}
    return json.dumps(
        {"latitude": LATITUDE, "longitude": LONGITUDE, "utc_offset_seconds": 7200}
        | {"hourly_units": {"time": "iso8601", "wind_speed_10m": "mp/h"}}
        | {"hourly": {"time": [f"{t:%Y-%m-%dT%H:%M}" for t in times], **series}}
    )


def nasa_power(clock="LST", unit="Wh/m^2", per_wh=1):
    return _lines(
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Hourly Data",
        f"Dates (month/day/year): 01/01/2001 through 01/03/2001 in {clock}",
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}",
        f"ALLSKY_SFC_SW_DWN     All Sky Irradiance ({unit}) ",
        "WS10M     Wind Speed at 10 Meters (m/s) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M,WS10M",
        *(
            f"{t.year},{t.month},{t.day},{t.hour},{g * per_wh:.4f},20,{w}"
            for t, g, w in rows(ZONE if clock == "LST" else 0)
        ),
    )


def nasa_power_for_farms():
    return nasa_power("UTC", "MJ/hr", 0.0036)


def era5():
    return _lines(
        "valid_time,u100,v100,u10,v10,ssrd,latitude,longitude",
        *(
            f"{t},9,9,{-0.6 * w:.2f},{0.8 * w:.2f},{g * 3600},{LATITUDE},{LONGITUDE + 360}"
            for t, g, w in rows(late_h=1)
        ),
    )


def meteostat():
    hours = (f"{t},1,2,3,0,,250,{w * 3.6:.2f},,1012,,2" for t, _, w in rows())
    return _lines("time,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco", *hours)


def meteostat_old_bulk():
    return _lines(*(f"{t:%Y-%m-%d,%H},1,2,3,0,,250,{w * 3.6:.2f},,1012,,2" for t, _, w in rows()))


def meteostat_bulk():
    hours = (f"{t:%Y,%m,%d,%H},1,isd,{w * 3.6:.2f},isd" for t, _, w in rows())
    return _lines("year,month,day,hour,temp,temp_source,wspd,wspd_source", *hours)


def ninja():
    asked = {"params": {"lat": str(LATITUDE), "lon": str(LONGITUDE), "height": "10"}}
    return _lines(
        f"# Renewables.ninja Weather (Point API) - {LATITUDE}, {LONGITUDE}",
        f"# {json.dumps(asked)}",
        "time,local_time,swgdn,wind_speed",
        *(f"{t:%Y-%m-%d %H:%M},{t + ZONE * HOUR:%Y-%m-%d %H:%M},{g},{w}" for t, g, w in rows()),
    )


def midc():
    return _lines(
        "DATE (MM/DD/YYYY),PST,Global UVA [W/m^2],Global CMP22 (vent/cor) [W/m^2],"
        "Peak Wind Speed @ 6ft [m/s],Avg Wind Speed @ 10m [m/s]",
        *(f"{t:%m/%d/%Y,%H:%M},7,{g},30,{w}" for t, g, w in rows(-8, 0.5)),
    )


def midc_raw():
    return _lines(
        ",Year,DOY,CST,Global Horizontal [W/m^2],Avg Wind Speed @ 10m [m/s]",
        *(f"0,{t:%Y,%-j},{t.hour * 100 + t.minute},{g},{w}" for t, g, w in rows(-6, 0.5)),
    )


AS_JSON = (pvgis_json, open_meteo_json)
AS_TABLES = (
    *(pvgis, pvgis_series, pvgis_epw, open_meteo, nasa_power, nasa_power_for_farms, era5),
    *(meteostat, meteostat_old_bulk, meteostat_bulk, ninja, midc, midc_raw),
)
