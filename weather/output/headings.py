"""The names and units under which files hold a plant's output."""

import re
from collections.abc import Collection, Sequence

from common.inputs.headings import label
from common.inputs.measures import Amounts, Form, Measure, Unit, stated_unit
from common.inputs.quantities import ENERGY, POWER
from common.units import SECONDS_PER_HOUR
from weather.gaps import SHORT_GAP_HOURS

SUN, WIND, BOTH = "sun", "wind", ""
_KINDS = dict.fromkeys(("solar", "pv", "sun", "photovoltaic", "photovoltaics", "photovoltaik"), SUN)
_KINDS |= {"wind": WIND}
_PARTS = ("onshore", "offshore")
_SHARES = {
    **dict.fromkeys(("cf", "capacityfactor", "pu"), Unit(1, Form.SHARE)),
    **dict.fromkeys(("percent", "pct"), Unit(0.01, Form.SHARE)),
}
_UNITS = {
    **{name: Unit(size) for name, size in POWER.factors.items()},
    **{name: Unit(size * SECONDS_PER_HOUR, Form.AMOUNT) for name, size in ENERGY.factors.items()},
    **_SHARES,
}
_WORDS = "output|power|generation|production|electricity|supply|energy|value|total|ac"
_PART = "|".join(_PARTS)
_PLAIN = re.compile(
    rf"(?:{_WORDS})*(?P<share>cf|capacityfactor)?"
    rf"(?:(?P<part>{_PART})?(?P<kind>{'|'.join(_KINDS)})(?:pv)?(?P<late_part>{_PART})?)?"
    rf"(?:{_WORDS})*(?P<late_share>cf|capacityfactor)?(?P<unit>{'|'.join(_UNITS)})?"
)
# Any other heading is output if one of its words says that power is made, and none says otherwise.
_MADE = {*_KINDS, "turbine", "inverter", "output", "out", "yield", "generation", "generated"}
_MADE |= {"production", "produced"}
_NOT_MADE = {"consumption", "consumed", "load", "demand", "use", "used", "usage", "self", "home"}
_NOT_MADE |= {"import", "imported", "export", "exported", "grid", "battery", "charge", "storage"}
_NOT_MADE |= {"forecast", "expected", "estimated", "theoretical", "potential", "curtailment"}
_NOT_MADE |= {"capacity", "installed", "rated", "limit", "max", "min", "peak", "specific"}
_NOT_MADE |= {"dc", "reactive", "apparent", "factor", "price", "cost", "speed", "direction"}
_NOT_MADE |= {"irradiance", "irradiation", "radiation", "temperature", "voltage", "soc"}
_NOT_MADE |= {"insolation", "density", "ups", "psu", "heat"}
_NOT_MADE |= {"coal", "gas", "oil", "diesel", "nuclear", "hydro", "biomass", "other"}
# With no unit, a word must say that it is power or energy, and not a voltage or a state.
_MEASURED = {"power", "energy", "output", "yield", "generation", "production"}
# A value is a slip if it is so many times all others, in a series of at least so many days. Few
# days may hold only one gust or one bright hour. A turbine's power is the cube of the wind, and so
# varies the most.
_SPIKE_RATIOS = {180: 1.5, 28: 2.0, 7: 3.0, 0: 5.0}
_WIND_SPIKE_RATIOS = {180: 1.5, 28: 2.5, 0: 10.0}


def _plain(heading: str) -> Measure | None:
    """What a heading such as `solar_kw`, `Wind (MW)` or `capacity factor (%)` measures, or None."""
    if not (found := _PLAIN.fullmatch(label(heading))):
        return None
    is_share = bool(found["share"] or found["late_share"])
    suffix = found["unit"] or ("percent" if heading.rstrip().endswith("%") else "")
    unit, wrong = stated_unit(heading, suffix, _SHARES if is_share else _UNITS)
    if is_share and not wrong:
        unit = unit or _SHARES["cf"]
    part = found["part"] or found["late_part"] or ""
    return Measure(_KINDS.get(found["kind"], BOTH), unit, wrong, part)


def _fits(words: Collection[str], has_unit: bool) -> bool:
    is_made = not _MADE.isdisjoint(words) and _NOT_MADE.isdisjoint(words)
    return is_made and (has_unit or not _MEASURED.isdisjoint(words))


def _kind_in(words: Sequence[str]) -> tuple[str, str]:
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    part = next((word for word in words if word in _PARTS), "")
    return (kinds.pop(), part) if len(kinds) == 1 else (BOTH, "")


def _spike_ratio(kind: str, days: float) -> float:
    ratios = _WIND_SPIKE_RATIOS if kind == WIND else _SPIKE_RATIOS
    return next(ratio for least_days, ratio in ratios.items() if days >= least_days)


OUTPUT = Amounts(
    key="supply.columns",
    noun="output",
    units=_UNITS,
    rate_unit="kW",
    amount_unit="kWh",
    example_unit="W",
    choices="W, kW or MW, Wh, kWh or MWh, or a capacity factor",
    # The limit is half of what an agent may report, since sun and wind add up.
    most=5e8,
    plain=_plain,
    fits=_fits,
    kind_in=_kind_in,
    has_three_decimals=True,
    may_dip=True,
    spike_ratio=_spike_ratio,
    # A value holds only through a short gap, or else noon's sun would shine through the night.
    most_gap_hours=SHORT_GAP_HOURS,
)
