"""What the providers of carbon intensity leave unsaid in their files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from common.inputs.headings import label
from common.inputs.sheet import Row

_MOER = ("moer", "co2moer")
_BRITISH_REGION = r"(north|south|east|west)+(scotland|england|wales.*|midlands)|yorkshire"
_BRITISH_COLUMNS = rf"{_BRITISH_REGION}|london|england|scotland|wales|to|index"
_WATTTIME_COLUMNS = r"(moer)?version|freq(uency)?|market|datatype|ba|region"
_ELECTRICITY_MAPS_COLUMNS = (
    r"country|zonename|data(source|estimated|estimationmethod)"
    r"|(lowcarbon|renewable|carbonfree)(energy)?percentage"
)


@dataclass(frozen=True)
class Provider:
    """How to read one provider's files.

    `header` has the headings, rewritten to say what they mean. `columns` is a pattern for the
    columns that the provider's files are known to have.
    """

    header: Row
    columns: str = ""
    ending: bool = False
    dips_below_zero: bool = False
    notes: tuple[str, ...] = ()

    def has(self, heading: str) -> bool:
        return bool(self.columns and re.fullmatch(self.columns, label(heading)))


def provider_of(row: Row, facts: Mapping[str, str]) -> Provider:
    """The provider that these headings point to. `facts` are a JSON file's single values."""
    values = (*_MOER, "value") if row.find(["pointtime"]) is not None else _MOER
    if row.find(values) is not None:
        unit = facts.get("meta.units", "lb/MWh")
        note = f"Read as WattTime's, in {unit[:40]} where it states no other unit."
        if "moer" in facts.get("meta.signal_type", "co2_moer"):
            note += " Its rates are marginal, and not the grid's average."
        header = _renamed(row, dict.fromkeys(values, f"intensity ({unit})"))
        return Provider(header, _WATTTIME_COLUMNS, notes=(note,))
    if sum(bool(re.fullmatch(_BRITISH_REGION, label(cell))) for cell in row.cells) > 1:
        regions = (cell for cell in row.cells if re.fullmatch(_BRITISH_COLUMNS, label(cell)))
        names = {label(cell): f"{cell} (g/kWh)" for cell in regions} | {"datetime": "time (UTC)"}
        note = "Read as NESO's regions, in UTC and g/kWh where it states nothing else."
        return Provider(_renamed(row, names), _BRITISH_COLUMNS, dips_below_zero=True, notes=(note,))
    if row.find(["to"]) is not None:
        return Provider(_renamed(row, {"from": "time"}), _BRITISH_COLUMNS)
    # This heading marks the UK's national download.
    if row.find(["actualcarbonintensity"]) is not None:
        return Provider(row, _BRITISH_COLUMNS, ending=True)
    return Provider(row, _ELECTRICITY_MAPS_COLUMNS if row.find(["zoneid"]) is not None else "")


def _renamed(row: Row, names: Mapping[str, str]) -> Row:
    cells = (cell if "(" in cell else names.get(label(cell), cell) for cell in row.cells)
    return Row(row.line, tuple(cells))
