"""Integer programs in array form, solved by HiGHS with a time limit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from weather.arrays import Floats, Ints
from weather.inputs.errors import SunwardError

# Which rows, which variables, and with what coefficients. The three are broadcast together.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum lies between `bound` and `cost`."""

    values: Floats
    cost: float
    bound: float

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0

    def __getitem__(self, variables: Ints) -> Floats:
        return self.values[variables]


class Program:
    """Minimises the sum of its variables' costs."""

    def __init__(self) -> None:
        self._columns: list[list[Any]] = []
        self._terms: list[list[Any]] = []
        self._sides: list[list[Any]] = []
        self._variables = self._rows = 0

    def variables(
        self,
        shape: int | tuple[int, ...],
        cost: ArrayLike = 0,
        low: ArrayLike = 0,
        high: ArrayLike = np.inf,
        whole: bool = False,
    ) -> Ints:
        """Their numbers, in that shape."""
        numbers = self._variables + np.arange(np.prod(shape), dtype=np.int64).reshape(shape)
        self._variables += numbers.size
        self._columns.append([np.broadcast_to(part, shape).ravel() for part in (cost, low, high, whole)])
        return numbers

    def at_most(self, rows: int, limit: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, -np.inf, limit, terms)

    def equal(self, rows: int, value: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, value, value, terms)

    def solve(self, seconds: float, gap: float) -> Solution:
        cost, low, high, whole = (np.concatenate(part).astype(float) for part in zip(*self._columns, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = coo_array((values.astype(float), (rows, columns)), shape=(self._rows, self._variables))
        found = milp(
            cost,
            integrality=whole,
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix, *map(np.concatenate, zip(*self._sides, strict=True))),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        if found.x is None:
            reason = f"none was found in {seconds:g} s. Allow more time" if found.status == 1 else "none exists. Loosen the limits"
            raise SunwardError(f"The integer program has no solution: {reason}.")
        bound = found.fun if found.mip_dual_bound is None else found.mip_dual_bound
        return Solution(np.where(whole, found.x.round(), found.x), float(found.fun), float(bound))

    def _constrain(self, rows: int, low: ArrayLike, high: ArrayLike, terms: tuple[Term, ...]) -> None:
        for term in terms:
            row, variable, value = (part.ravel() for part in np.broadcast_arrays(*term))
            self._terms.append([self._rows + row, variable, value])
        self._sides.append([np.broadcast_to(np.ravel(side), rows) for side in (low, high)])
        self._rows += rows
