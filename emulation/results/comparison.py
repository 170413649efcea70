"""What a comparison gives."""

from typing import Literal, Self

from pydantic import BaseModel, model_validator

from common.errors import excerpt
from emulation.results.estimate import Estimate
from emulation.results.result import Bound, Result
from emulation.results.samples import Samples


class WeatherGain(BaseModel):
    """What the scenario as set gains against the best of its weather-blind steps."""

    against: str
    brown_saved: float
    points: float
    more_energy: float
    more_round_trip_ms: float
    spread: Estimate | None = None


class Window(BaseModel):
    """What the scenario as set saves in one window of the year.

    `brown_saved` is against the weather-blind step that is best over all the windows.
    """

    start: str
    brown_saved: float | None


class Comparison(BaseModel):
    """One scenario's results under several policies, each of which is a step.

    `yours` names the step that is the scenario as it was set, and `against` has the share of each
    other step's brown energy that it saves. With several runs, a step's result is of all its
    `samples` together.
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

    @model_validator(mode="after")
    def _named_steps_exist(self) -> Self:
        if not self.steps:
            raise ValueError("it should have at least one step")
        best_blind = self.weather_adds.against if self.weather_adds else None
        for name in (self.yours, best_blind, *self.against, *self.samples):
            if name is not None and name not in self.steps:
                raise ValueError(f"it names {excerpt(name)}, which should be one of its steps")
        if self.against and self.steps.keys() - {self.yours} - self.against.keys():
            raise ValueError("`against` should have each of its other steps")
        return self

    def samples_of(self, step: str) -> Samples:
        return self.samples.get(step) or Samples.of([self.steps[step]])
