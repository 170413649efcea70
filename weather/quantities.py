"""The names and units under which files hold GHI and wind speed."""

from dataclasses import replace

from common.inputs.quantities import Quantity

_SPEEDS = (
    dict.fromkeys(("ms", "ms1", "mps", "msec", "mpers"), 1.0)
    | dict.fromkeys(("kmh", "kmh1", "kph", "kmhr", "kmph"), 1 / 3.6)
    | dict.fromkeys(("mph", "mih"), 0.44704)
    | dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600)
    | dict.fromkeys(("fts", "fps"), 0.3048)
)
_WIND_NAMES = ("windspeed", "wind", "windvelocity", "avgwindspeed", "meanwindspeed", "wspd", "ws")
WIND = Quantity(_WIND_NAMES, "m/s", _SPEEDS, "m/s, km/h, mph, knots or ft/s", at_heights=True)

_POWERS_W_M2 = {"wm2": 1.0, "wperm2": 1.0, "wsqm": 1.0, "kwm2": 1000.0}
# NASA POWER's MJ/hr leaves the square metre out.
_ENERGIES_WH_M2 = {"whm2": 1, "kwhm2": 1000, "jm2": 1 / 3600, "kjm2": 1 / 3.6, "jcm2": 1 / 0.36}
_ENERGIES_WH_M2 |= dict.fromkeys(("mjm2", "mjhr"), 1000 / 3.6)
_GHI_NAMES = (
    *("ghi", "gh", "global", "globalhorizontal", "globalhoriz", "irradiance"),
    *(
        kind + noun
        for kind in ("global", "globalhorizontal", "solar", "shortwave")
        for noun in ("irradiance", "radiation")
    ),
    *("allskysfcswdwn", "ssrd", "swgdn", "radiationsurface", "irradiancesurface"),
)


def ghi_over(step_minutes: int) -> Quantity:
    """GHI in a file of this step, where a unit of energy means the energy of one step."""
    energies = {unit: wh_m2 * 60 / step_minutes for unit, wh_m2 in _ENERGIES_WH_M2.items()}
    return Quantity(_GHI_NAMES, "W/m²", _POWERS_W_M2 | energies, "W/m², or Wh/m² or J/m² a step")


GHI = ghi_over(60)
DNI = GHI.named("dni", "dn", "beam", "directnormal", "directnormalirradiance")
DHI = GHI.named("dhi", "df", "diffuse", "diffusehorizontal", "diffuseradiation")
SPEED = replace(WIND, names=(*_WIND_NAMES, "speed"), at_heights=False)
