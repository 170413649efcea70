"""What a column of amounts measures, and what a reader of series knows of its own quantity."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from common.inputs.headings import folded, read_heading

COUNT = "count"


class Form(Enum):
    RATE = auto()  # Such as a power, or requests a second.
    AMOUNT = auto()  # Such as an energy or a count, for each step or as a running total.
    SHARE = auto()  # Such as a capacity factor.


class Unit(NamedTuple):
    """`size` converts to the quantity's rate, or for an amount to that rate times seconds."""

    size: float
    form: Form = Form.RATE


class Hint(IntEnum):
    """How strongly a column's name suggests a running total."""

    NONE = auto()
    WEAK = auto()  # `Total` may also be the sum of several plants.
    STRONG = auto()


@dataclass(frozen=True)
class Measure:
    """What a heading, or the user, says of a column's amounts.

    Attributes:
        kind: Which of the quantity's kinds it is, such as sun. Empty is all kinds together.
        unit: None if none is stated, or if there are `wrong_units`.
        wrong_units: An unknown unit, or several that disagree.
        part: The part of its kind that it holds, such as offshore wind, or its name in the
            scenario. Parts add up.
        window_s: The seconds that each amount was gathered over, if those are not the row's step.
        unit_is_unclear: Whether the usual unit is a poor guess, as for a query that scales its
            values, or for a heading that is not in the manual's words.
        hint: What its name says of a running total.
        counter: Whether it is a running total. None leaves that to its values and its name.
        reversed: Whether it counts downwards from 0. None leaves that to its values.
        decimal: The decimal mark that the scenario gives.
        keep_spikes: Whether the scenario says that its spikes are real.
        is_vague: Whether only its label of a place, and none of its words, suggests the quantity.
        is_named: Whether the scenario names the column.
        unit_is_named: Whether the scenario gives the unit, which then overrides a column of units.
    """

    kind: str = ""
    unit: Unit | None = None
    wrong_units: tuple[str, ...] = ()
    part: str = ""
    window_s: float | None = None
    unit_is_unclear: bool = False
    hint: Hint = Hint.NONE
    counter: bool | None = None
    reversed: bool | None = None
    decimal: str | None = None
    keep_spikes: bool = False
    is_vague: bool = False
    is_named: bool = False
    unit_is_named: bool = False

    @property
    def is_share(self) -> bool:
        return self.unit is not None and self.unit.form is Form.SHARE

    @property
    def is_amount(self) -> bool:
        return self.unit is not None and self.unit.form is Form.AMOUNT


@dataclass(frozen=True)
class Amounts:
    """A quantity that comes as series by time and place, such as output or demand.

    Attributes:
        key: The scenario key under which the user can name its columns.
        noun: What a message calls it.
        units: Its units, by their folded spellings.
        rate_unit: The unit that values are converted to, and that is assumed where none is stated.
        amount_unit: The unit that is assumed for a running total.
        example_unit: The unit in a message's example of a named column.
        choices: The units, as a message lists them.
        most: The limit on a rate.
        plain: What a heading in the manual's own words measures, or None for any other heading.
        fits: Whether the words of another heading name this quantity, given if it has a unit.
        kind_in: The kind and the part that a heading's words name.
        has_three_decimals: Whether files often have just three, as meters write kW and kWh.
        may_dip: Whether values may be negative. They then count as 0, unless the sign is reversed.
        spike_ratio: How far above all others a value is a meter's slip, by kind and days covered.
        most_gap_hours: Through how many hours with no row a value holds on.
    """

    key: str
    noun: str
    units: Mapping[str, Unit]
    rate_unit: str
    amount_unit: str
    example_unit: str
    choices: str
    most: float
    plain: Callable[[str], Measure | None]
    fits: Callable[[Collection[str], bool], bool]
    kind_in: Callable[[Sequence[str]], tuple[str, str]] = lambda _: ("", "")
    has_three_decimals: bool = False
    may_dip: bool = False
    spike_ratio: Callable[[str, float], float] | None = None
    most_gap_hours: float = math.inf


def spelled_unit(text: str) -> str:
    """A unit as `Amounts.units` spells it."""
    return "percent" if text.strip() == "%" else folded(text)


def stated_unit(
    heading: str, suffix: str, units: Mapping[str, Unit]
) -> tuple[Unit | None, tuple[str, ...]]:
    """The unit that ends a heading's name or stands in its brackets, and any wrong units.

    The wrong ones are an unknown unit, or several that disagree. The unit is then None.
    """
    remarks = [remark for remark in read_heading(heading).remarks if remark != "-"]
    spellings = (suffix, *map(spelled_unit, remarks))
    found = {units[spelling]: spelling for spelling in spellings if spelling in units}
    if len(found) == 1:
        return next(iter(found)), ()
    return None, tuple(found.values()) or tuple(remarks[:1])
