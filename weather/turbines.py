"""Reads a wind turbine's power curve: a bundled one, or a user's table."""

from pathlib import Path

import numpy as np

from common.errors import InputError
from common.inputs.quantities import POWER, refuse_unit_column
from common.inputs.sheet import Sheet
from common.inputs.text import read_text
from common.notes import Notes
from weather.quantities import SPEED
from weather.supply import Turbine

BUNDLED_TURBINES = {
    name: Path(__file__).parent / "data" / f"{name}.csv" for name in ("hy5", "bestwind30")
}
_POWER = POWER.named("power", "poweroutput")


def load_turbine(name_or_path: str) -> Turbine:
    """Read a bundled curve by its name, or a table of wind speed and power by its path."""
    text = read_text(BUNDLED_TURBINES.get(name_or_path, Path(name_or_path)))
    sheet = Sheet(text)
    for header in sheet.head:
        speed, power = SPEED.find(header.cells), _POWER.find(header.cells)
        if speed is not None and power is not None:
            break
    else:
        problem = "is not a power curve. It needs the headings wind_speed and power_kw."
        raise InputError(sheet.source, problem)
    refuse_unit_column(sheet.source, header)
    columns = sheet.columns(header, [speed, power])
    # The notes are dropped, since assuming m/s needs none.
    speeds = SPEED.read_within(columns[speed], 0, 100, Notes())
    notes = Notes(text.notes)
    if (falling := np.diff(speeds) <= 0).any():
        problem = "is not above the speed before it. Sort the rows by speed."
        raise columns[speed].error(int(falling.argmax()) + 1, problem)
    # Measured curves dip below zero where an idle turbine draws power.
    kilowatts = _POWER.read_within(columns[power], -1e6, 1e9, notes)
    powers = kilowatts.clip(min=0) * 1000
    if not powers.any():
        raise InputError(sheet.source, "has no power above zero. Check the power column.")
    sheet.note_left_out(header, columns, notes)
    return Turbine(tuple(speeds.tolist()), tuple(powers.tolist()), tuple(notes))
