"""The names and units under which files hold a plant's output."""

import re
from dataclasses import replace

from common.inputs.headings import label
from common.inputs.layout import Measure, stated_units
from common.inputs.quantities import ENERGY, POWER
from common.inputs.series import Amounts
from weather.gaps import SHORT_GAP_HOURS

SUN, WIND, BOTH = "sun", "wind", ""
# The limit is half of what an agent may report, since sun and wind add up. A value holds only
# through a short gap, or else noon's sun would shine through the night.
OUTPUT = Amounts(
    replace(POWER, choices="W, kW or MW, or a capacity factor"),
    5e8,
    clipped=True,
    most_gap_hours=SHORT_GAP_HOURS,
)
_KINDS = {"solar": SUN, "pv": SUN, "sun": SUN, "wind": WIND}
_WORDS = "output|power|generation|production|electricity|supply|energy|value|total|ac"
_SHARES = {"cf": 1.0, "capacityfactor": 1.0, "pu": 1.0, "percent": 0.01, "pct": 0.01}
_UNITS = {**POWER.factors, **ENERGY.factors, **_SHARES}
_MEANINGS = {unit: (size, unit in ENERGY.factors, unit in _SHARES) for unit, size in _UNITS.items()}
_NAME = re.compile(
    rf"(?:{_WORDS})*(cf|capacityfactor)?(?:({'|'.join(_KINDS)})(?:pv)?)?(?:{_WORDS})*"
    rf"(cf|capacityfactor)?({'|'.join(_UNITS)})?"
)


def output_measure(heading: str) -> Measure | None:
    """What a heading such as `solar_kw`, `Wind (MW)` or `capacity factor (%)` measures, or None."""
    if not (found := _NAME.fullmatch(label(heading))):
        return None
    kind = _KINDS.get(found[2], BOTH)
    is_share = bool(found[1] or found[3])
    suffix = found[4] or ""
    if not suffix and heading.rstrip().endswith("%"):
        suffix = "percent"
    unit, wrong = stated_units(heading, suffix, _SHARES if is_share else _MEANINGS)
    if is_share and not unit:
        unit = "cf"
    return Measure(kind, _UNITS.get(unit), unit in ENERGY.factors, unit in _SHARES, wrong)
