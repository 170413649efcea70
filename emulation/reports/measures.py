"""What each objective minimises, in words."""

from collections.abc import Iterable
from typing import NamedTuple

from controller.accounts.figures import Figures
from controller.accounts.rival import MEASURES
from controller.accounts.totals import savings
from emulation.reports.figures import setting, shown
from emulation.reports.intervals import less_or_more
from emulation.results.result import Result

# A smaller saving would be written as 0.0%.
_SMALLEST_SAVING = 0.0005


class Measure(NamedTuple):
    """The figure `key` of a result. Its `predicate` has a gap for words such as "3.0% less"."""

    key: str
    noun: str
    predicate: str
    unit: str

    @property
    def title(self) -> str:
        return self.noun[0].upper() + self.noun[1:]

    def of(self, figures: Figures) -> float:
        return getattr(figures, self.key) or 0.0

    def amount(self, figures: Figures) -> str:
        return f"{shown(figures, self.key)} {self.unit}".rstrip()

    def lead(self, ours: Figures, theirs: Figures) -> int:
        """1 if ours is the lower amount, -1 if theirs is, and 0 if they are all but equal."""
        lower_by = self.of(theirs) - self.of(ours)
        if abs(lower_by) <= _SMALLEST_SAVING * abs(self.of(theirs)):
            return 0
        return 1 if lower_by > 0 else -1

    def compared(self, ours: Figures, theirs: Figures) -> str:
        """Words such as "emits 3.0% less CO2 than". Nothing can be a share of an amount of 0."""
        lead = self.lead(ours, theirs)
        if not lead:
            return f"{self.predicate.format('as much')} as"
        how_much = "less" if lead > 0 else "more"
        if self.of(theirs):
            how_much = less_or_more(savings(self.of(ours), self.of(theirs)))
        return f"{self.predicate.format(how_much)} than"


BY_OBJECTIVE = {
    "brown": Measure(MEASURES["brown"], "brown energy", "uses {} brown energy", "kWh"),
    "carbon": Measure(MEASURES["carbon"], "CO2", "emits {} CO2", "kg"),
    "cost": Measure(MEASURES["cost"], "cost", "pays {} for brown energy", ""),
    "energy": Measure(MEASURES["energy"], "total energy", "uses {} total energy", "kWh"),
}
BROWN = BY_OBJECTIVE["brown"]


def shared_measure(results: Iterable[Result]) -> Measure:
    """The measure of the objective that all the results share, or else brown energy."""
    first, *others = (str(setting(result, "planning.objective")) for result in results)
    return BY_OBJECTIVE.get(first, BROWN) if set(others) <= {first} else BROWN
