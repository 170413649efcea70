"""What a comparison gives."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, model_validator

from common.errors import excerpt
from common.shown import Shown
from controller.accounts.rival import MEASURES
from controller.planning.blind_scenarios import BLIND
from emulation.results.estimate import Estimate
from emulation.results.result import Bound, Result
from emulation.results.samples import Samples

ALL_ON, SHORTEST, REPGBR = "all on", "shortest path with sleep", "rePGBR with sleep"
CONSOLIDATE, UNUSED, GREEDY = "consolidate", "unused links asleep", "greedy pruning"
USUAL_STEPS = ALL_ON, SHORTEST, REPGBR, CONSOLIDATE, UNUSED, GREEDY


def _known(objective: str) -> str:
    if objective not in MEASURES:
        raise ValueError(f"it should be one of {', '.join(MEASURES)}")
    return objective


Objective = Annotated[str, AfterValidator(_known)]


class WeatherGain(BaseModel):
    """What the scenario as set gains against its rival, the weather-blind step named `against`.

    `saved` and `saved_spread` are in the measure of the `objective`. `brown_saved` and `spread` are
    of brown energy, whatever the objective.
    """

    against: str
    brown_saved: float
    points: float
    more_energy: float
    more_round_trip_ms: float
    spread: Estimate | None = None
    objective: Objective = "brown"
    saved: float | None = None
    saved_spread: Estimate | None = None


class Window(BaseModel):
    """What the scenario as set saves in one window, against the rival of all the windows.

    `saved` is in the objective's measure.
    """

    start: str
    brown_saved: float | None
    saved: float | None = None


class Comparison(Shown, BaseModel):
    """One scenario's results under several policies, each of which is a step.

    `yours` names the step that is the scenario as it was set. `against` has the share of each other
    step's brown energy that it saves, and `saved_against` that of the measure of the `objective`.
    With several runs, a step's result is of all its `samples` together. `broken_limits` has the
    keys of the limits on a whole run, for each step that breaks any. The steps that are `left_out`
    were not among the rows that the user chose.
    """

    version: Literal[1] = 1
    steps: dict[str, Result]
    bound: Bound | None
    yours: str | None = None
    notes: list[str] = []
    weather_adds: WeatherGain | None = None
    against: dict[str, Estimate] = {}
    windows: list[Window] = []
    samples: dict[str, Samples] = {}
    reused: int = 0
    objective: Objective = "brown"
    saved_against: dict[str, Estimate] = {}
    broken_limits: dict[str, list[str]] = {}
    left_out: list[str] = []

    @model_validator(mode="after")
    def _named_steps_exist(self) -> Self:
        if not self.steps:
            raise ValueError("it should have at least one step")
        rival = self.weather_adds.against if self.weather_adds else None
        by_step = *self.against, *self.saved_against, *self.samples, *self.broken_limits
        for name in (self.yours, rival, *by_step):
            if name is not None and name not in self.steps:
                raise ValueError(f"it names {excerpt(name)}, which should be one of its steps")
        if self.against and self.steps.keys() - {self.yours} - self.against.keys():
            raise ValueError("`against` should have each of its other steps")
        return self

    @model_validator(mode="after")
    def _earlier_savings_are_of_brown_energy(self) -> Self:
        """A comparison that was stored with no objective chose its rival by brown energy."""
        if "objective" not in self.model_fields_set:
            self.saved_against = dict(self.against)
            for window in self.windows:
                window.saved = window.brown_saved
            if gain := self.weather_adds:
                gain.saved, gain.saved_spread = gain.brown_saved, gain.spread
        return self

    @property
    def blind_steps(self) -> list[str]:
        return [name for name in self.steps if name.startswith(BLIND)]

    @property
    def blind_left_out(self) -> list[str]:
        return [name for name in self.left_out if name.startswith(BLIND)]

    @property
    def contenders(self) -> list[str]:
        """The steps that are held against a serving plug-in: `follow`, where there is one."""
        others = {*USUAL_STEPS, *self.blind_steps, self.yours}
        return [name for name in self.steps if name not in others]

    def samples_of(self, step: str) -> Samples:
        return self.samples.get(step) or Samples.of([self.steps[step]])
