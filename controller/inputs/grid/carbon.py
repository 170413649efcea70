"""Carbon intensity as a kind of series: its headings, its units and its limits."""

import re
from collections.abc import Collection
from itertools import product

import numpy as np

from common.errors import excerpt, some
from common.inputs.quantities import Quantity, with_units
from common.inputs.sheet import Row
from common.notes import Notes
from controller.inputs.grid.kind import ZONE, Cells, Kind, Values, counted
from controller.inputs.grid.providers import provider_of
from controller.scenario.model import Scenario
from controller.world.sites import site_key

_MOST_G_PER_KWH = 5000
_GRAMS = {"g": 1, "kg": 1e3, "t": 1e6, "tonne": 1e6, "lb": 453.59237, "lbs": 453.59237}
# An encoding that has no subscript two leaves "co".
_GASES = ("", "co2", "co2e", "co2eq", "co", "coe", "coeq")
# Here `mWh` can only be a slip for `MWh`.
_KWH = {"kwh": 1, "mwh": 1e3, "milliwh": 1e3}
_FACTORS = {
    mass + gas + per + energy: _GRAMS[mass] / kwh
    for mass, gas, per, (energy, kwh) in product(_GRAMS, _GASES, ("", "per"), _KWH.items())
}
_NAMES = (
    *("", "intensity", "carbonintensity", "co2intensity", "moer", "co2moer"),
    *("actual", "actualcarbonintensity", "forecast", "forecastcarbonintensity"),
)
_INTENSITY = Quantity(_NAMES, "g/kWh", _FACTORS, "g, kg, t or lb per kWh or MWh")
_SCOPES = {"direct": r"[(\[_]direct[)\]]?", "life-cycle": r"[(\[_](lca|life.?cycle)[)\]]?"}


def _is_intensity(heading: str) -> bool:
    return _INTENSITY.find([_without_scope(heading)]) is not None


def _without_scope(heading: str) -> str:
    return re.sub("|".join(_SCOPES.values()), "", heading, flags=re.I)


def _candidates(header: Row) -> list[int]:
    return list(_INTENSITY.find_all(list(map(_without_scope, header.cells))))


def _choose(
    written: Row, header: Row, found: list[int], scenario: Scenario, notes: Notes
) -> tuple[Row, int]:
    """The column of the scope that `carbon.scope` asks for, or else the likeliest."""
    scope = scenario.carbon.scope
    bare = tuple(map(_without_scope, header.cells))
    chosen = next((n for n in found if re.search(_SCOPES[scope], header[n], re.I)), found[0])
    if others := [excerpt(written[n]) for n in found if n != chosen]:
        notes.add(f"Read {excerpt(written[chosen])}, and not {some(others)}.")
    if bare[chosen] != header[chosen] and not re.search(_SCOPES[scope], written[chosen], re.I):
        notes.add(f"Has no {scope} intensity, so {excerpt(written[chosen])} stands in.")
    return Row(written.line, bare), chosen


def _place_in(heading: str, places: Collection[str]) -> str | None:
    place = heading.partition("(")[0].strip()
    return place if site_key(place) in places else None


def _read(cells: Cells, notes: Notes) -> Values:
    column = with_units(cells.amounts, cells.units)
    values = _INTENSITY.read(column, notes)
    empty, below = np.isnan(values), values < 0
    wrong = (values > _MOST_G_PER_KWH) | (below & (not cells.provider.dips_below_zero))
    if not cells.dated:
        wrong |= empty
    if wrong.any():
        raise column.error(int(wrong.argmax()), f"must be from 0 to {_MOST_G_PER_KWH} g/kWh.")
    name = excerpt(column.name)
    if empty.any():
        notes.add(f"In {counted(column, empty, 'empty cell')}, the value before holds.")
    if below.any():
        notes.add(f"In {name}, {counted(column, below, 'negative value')}, count as 0.")
    if cells.dated and (values > 0).any() and (zero := values == 0).any():
        notes.add(
            f"{name} is 0 in {counted(column, zero, 'row')}, which counts as clean power. "
            "If those are an outage of the data, empty the cells."
        )
    return Values(column, values.clip(min=0))


CARBON = Kind(
    key="carbon",
    constant="g_per_kwh",
    noun="intensity",
    heading="g_per_kwh",
    example_unit="g/kWh",
    zone_headings=ZONE,
    currency_headings=(),
    wraps=True,
    is_own=_is_intensity,
    has_unit=_INTENSITY.stated_in,
    provider_of=provider_of,
    candidates=_candidates,
    choose=_choose,
    place_in=_place_in,
    read=_read,
)
