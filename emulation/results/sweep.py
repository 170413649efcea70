"""What a sweep gives."""

from typing import Any, Literal

from pydantic import BaseModel

from emulation.results.result import Result
from emulation.results.samples import Samples


class Point(BaseModel):
    """With several runs, the `result` is of all its `samples` together."""

    values: dict[str, Any]
    result: Result
    samples: Samples | None = None

    @property
    def sampled(self) -> Samples:
        return self.samples or Samples.of([self.result])


class Sweep(BaseModel):
    """`points` run through the grid with its last key changing fastest. Results have no hours."""

    version: Literal[1] = 1
    over: dict[str, list[Any]]
    points: list[Point]
    reused: int
