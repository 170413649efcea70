"""Wind turbines' power curves: the bundled ones, or a user's CSV."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common.arrays import Floats
from common.errors import InputError
from common.inputs.sheet import Sheet
from common.inputs.text import read_text

BUNDLED_TURBINES = {
    name: Path(__file__).parent / "data" / f"{name}.csv" for name in ("hy5", "bestwind30")
}
_SPEED = ("windspeed", "windspeedms", "windms", "wind", "speed")
_POWER = ("powerkw", "powerw", "power")


@dataclass(frozen=True)
class Turbine:
    speeds_m_s: tuple[float, ...]
    powers_w: tuple[float, ...]

    def output_w(self, wind_m_s: Floats) -> Floats:
        """The curve, interpolated. Outside it the turbine stands still."""
        return np.interp(wind_m_s, self.speeds_m_s, self.powers_w, left=0, right=0)


def load_turbine(name_or_path: str) -> Turbine:
    """A bundled curve, or a CSV of wind speed (m/s) and power (kW, unless the heading says W)."""
    sheet = Sheet(read_text(BUNDLED_TURBINES.get(name_or_path, Path(name_or_path))))
    header = sheet.header(_SPEED, _POWER)
    if header is None:
        problem = "is not a power curve. It needs the headings wind_speed and power_kw."
        raise InputError(sheet.source, problem)
    speed, power = header.find(_SPEED) or 0, header.find(_POWER) or 0
    columns = sheet.columns(header, [speed, power])
    speeds = columns[speed].numbers_within(0, 100)
    if (falling := np.diff(speeds) <= 0).any():
        problem = "is not above the speed before it. Sort the rows by speed."
        raise columns[speed].error(int(falling.argmax()) + 1, problem)
    in_watts = header[power].casefold().rstrip(")]").endswith(("_w", " w", "(w", "[w"))
    # Measured curves dip below zero where an idle turbine draws power.
    powers = columns[power].numbers_within(-1e6, 1e9).clip(min=0) * (1 if in_watts else 1000)
    if not powers.any():
        raise InputError(sheet.source, "has no power above zero. Check the power column.")
    return Turbine(tuple(speeds.tolist()), tuple(powers.tolist()))
