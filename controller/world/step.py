"""One epoch's place in a run."""

from dataclasses import dataclass, replace

from controller.scenario.model import Scenario
from controller.world.climate import Climate


@dataclass(frozen=True, eq=False)
class Step:
    """An epoch's place in the run, with the settings and the weather that hold for all of it.

    `index` counts hours from the scenario's start, and is below 0 during the warm-up.
    """

    index: int
    scenario: Scenario
    climate: Climate

    @property
    def hour_of_year(self) -> int:
        return self.scenario.hour_of_year(self.index)

    def in_hindsight(self) -> "Step":
        """The step once it is over, when its own readings are known and no forecast is wanted."""
        known = {"planning.present": "known", "planning.horizon_hours": 1}
        return replace(self, scenario=self.scenario.replaced(known))
