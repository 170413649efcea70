"""What the one reader of the grid's files must know of a kind of series: carbon, or prices."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from common.arrays import Bools, Floats
from common.errors import count
from common.inputs.sheet import Column, Row
from common.notes import Notes
from controller.inputs.grid.money import ANY_CURRENCY, Currency
from controller.inputs.grid.providers import Provider
from controller.scenario.model import Scenario
from controller.scenario.sections import CarbonSection, PriceSection

ZONE = ("zoneid", "zone", "zonekey", "ba", "region", "zonename")


@dataclass(frozen=True)
class Cells:
    """A column of amounts, with the columns that give each row's unit and currency, if any."""

    amounts: Column
    units: Column | None
    currencies: Column | None
    dated: bool
    provider: Provider


class Values(NamedTuple):
    """Grams or money for a kWh, with NaN for an empty cell. Errors quote from `column`."""

    column: Column
    per_kwh: Floats
    currency: Currency = ANY_CURRENCY


@dataclass(frozen=True)
class Kind:
    """One kind of series.

    Attributes:
        key: Its section of the scenario.
        constant: The key in that section that stands in where no file has a value.
        noun: What a message calls one value.
        heading: The heading that a message suggests.
        example_unit: The unit in a message's example of a named column.
        zone_headings: The headings of a column of zones.
        currency_headings: The headings of a column of currencies.
        wraps: Whether a run that begins before a file does takes the file's last row.
        is_own: Whether a heading is of this kind, so that another reader of the file passes it by.
        has_unit: Whether a heading states a unit of this kind, as that of a place's column may.
        provider_of: The provider that a row of headings and a JSON file's single values point to.
        candidates: The columns whose headings name this kind and no place, the likeliest first.
        choose: Given the headings as written and as the provider means them, picks a candidate.
            It returns the headings to read by, and the position.
        place_in: The site or zone that a heading stands for, given the keys of the known ones.
        read: Converts a column, and refuses the values that cannot be.
    """

    key: str
    constant: str
    noun: str
    heading: str
    example_unit: str
    zone_headings: tuple[str, ...]
    currency_headings: tuple[str, ...]
    wraps: bool
    is_own: Callable[[str], bool]
    has_unit: Callable[[str], bool]
    provider_of: Callable[[Row, Mapping[str, str]], Provider]
    candidates: Callable[[Row], list[int]]
    choose: Callable[[Row, Row, list[int], Scenario, Notes], tuple[Row, int]]
    place_in: Callable[[str, Collection[str]], str | None]
    read: Callable[[Cells, Notes], Values]

    def section(self, scenario: Scenario) -> CarbonSection | PriceSection:
        section: CarbonSection | PriceSection = getattr(scenario, self.key)
        return section

    def stand_in(self, scenario: Scenario) -> float:
        return float(getattr(self.section(scenario), self.constant))

    def stands_in(self, scenario: Scenario) -> str:
        """The words with which a note says that the constant is used."""
        return f"{self.key}.{self.constant}, {self.stand_in(scenario):g}, stands in"


def counted(column: Column, flags: Bools, noun: str) -> str:
    """How many rows are flagged and where the first is, as in "2 rows, from line 7 on"."""
    return f"{count(int(flags.sum()), noun)}, from line {column.lines[int(flags.argmax())]} on"
