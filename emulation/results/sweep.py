"""What a sweep gives."""

import math
from typing import Any, Literal, Self

from pydantic import BaseModel, model_validator

from common.shown import Shown, ShownInLists
from emulation.results.result import Result
from emulation.results.samples import Samples


class Point(ShownInLists, BaseModel):
    """One mix of the swept values. With several runs, `result` is of all `samples` together."""

    values: dict[str, Any]
    result: Result
    samples: Samples | None = None

    @property
    def sampled(self) -> Samples:
        return self.samples or Samples.of([self.result])


class Sweep(Shown, BaseModel):
    """The results for every mix of the values in `over`, without their hourly figures.

    `points` run through the grid with its last key changing fastest.
    """

    version: Literal[1] = 1
    over: dict[str, list[Any]]
    points: list[Point]
    reused: int

    @model_validator(mode="after")
    def _points_fill_the_grid(self) -> Self:
        same_keys = all(point.values.keys() == self.over.keys() for point in self.points)
        if not (same_keys and 0 < len(self.points) == math.prod(map(len, self.over.values()))):
            raise ValueError("its points should be one for each mix of the values in `over`")
        return self
