"""Integer programs in array form, solved by HiGHS with a time limit."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from common.arrays import Floats, Ints
from common.errors import SunwardError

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
    """Minimises the sum of its variables' costs, none of which is negative."""

    def __init__(self) -> None:
        self._columns: list[list[Any]] = []
        self._terms: list[list[Any]] = []
        self._sides: list[list[Any]] = []
        self._start: list[list[Any]] = []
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
        self._columns.append(
            [np.broadcast_to(part, shape).ravel() for part in (cost, low, high, whole)]
        )
        return numbers

    def start_from(self, variables: Ints, values: ArrayLike) -> None:
        """Give every whole variable a value, and the solver has an answer however soon it stops."""
        self._start.append([variables.ravel(), np.full(variables.shape, values, float).ravel()])

    def at_most(self, rows: int, limit: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, -np.inf, limit, terms)

    def equal(self, rows: int, value: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, value, value, terms)

    def solve(self, seconds: float, gap: float, relaxed: bool = False) -> Solution:
        """When `relaxed`, no variable need be whole."""
        cost, low, high, whole = (
            np.concatenate(part).astype(float) for part in zip(*self._columns, strict=True)
        )
        whole *= not relaxed
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = csr_array(
            (values.astype(float), (rows, columns)), shape=(self._rows, self._variables)
        )
        floors, ceilings = (
            np.concatenate(side).astype(float) for side in zip(*self._sides, strict=True)
        )
        solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {
            "output_flag": False,
            "time_limit": float(seconds),
            "mip_rel_gap": float(gap),
        }.items():
            solver.setOptionValue(option, value)
        everything = np.arange(self._variables)
        solver.addVars(self._variables, low, high)
        solver.changeColsCost(self._variables, everything, cost)
        solver.changeColsIntegrality(self._variables, everything, whole.astype(np.uint8))
        solver.addRows(
            self._rows, floors, ceilings, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        bound = self._run(solver)
        if not _has_answer(solver):
            out_of_time = solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
            reason = (
                f"none was found in {seconds:g} s. Allow more"
                if out_of_time
                else "none exists. Loosen the limits"
            )
            raise SunwardError(f"The integer program has no solution: {reason}.")
        found, reached = np.array(solver.getSolution().col_value), solver.getObjectiveValue()
        return Solution(
            np.where(whole, found.round(), found), reached, bound if whole.any() else reached
        )

    def _run(self, solver: Any) -> float:
        """Returns the bound that it proved in time."""
        if self._start:
            started, start = map(np.concatenate, zip(*self._start, strict=True))
            solver.setSolution(len(started), started, start)
        solver.run()
        bound: float = max(0.0, solver.getInfo().mip_dual_bound)
        if self._start and not _has_answer(solver):  # time ran out before it completed the start
            solver.changeColsBounds(len(started), started, start, start)
            solver.setOptionValue("time_limit", np.inf)
            solver.run()
        return bound

    def _constrain(
        self, rows: int, low: ArrayLike, high: ArrayLike, terms: tuple[Term, ...]
    ) -> None:
        for term in terms:
            row, variable, value = (part.ravel() for part in np.broadcast_arrays(*term))
            self._terms.append([self._rows + row, variable, value])
        self._sides.append([np.broadcast_to(np.ravel(side), rows) for side in (low, high)])
        self._rows += rows


def _has_answer(solver: Any) -> bool:
    return bool(solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)
