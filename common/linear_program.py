"""Integer programs in array form, solved by HiGHS with a time limit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from common.arrays import Bools, Floats, Ints
from common.errors import SunwardError
from common.highs import Highs, borrowed_solver

# A term holds rows, variables and their coefficients. The three are broadcast together.
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
# A basis has a word for the variables and one for each constraint, joined by commas. A word has a
# letter for each variable or row: "1" if that is basic, and else "0".
Basis = str
# To start from this basis is to start afresh.
NO_BASIS: Basis = ""


class OutOfTimeError(SunwardError):
    pass


@dataclass(frozen=True, eq=False)
class Solution:
    """The best values found, and their `cost`. The optimum lies between `bound` and `cost`."""

    values: Floats
    cost: float
    bound: float
    basis: Basis | None = None

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.bound / self.cost) if self.cost else 0.0

    def __getitem__(self, variables: Ints) -> Floats:
        return self.values[variables]


class Program:
    """A program that minimises its variables' costs. Only `solve_linear` allows negative costs."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._terms: list[Floats] = []
        self._sides: list[Floats] = []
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
        """Add variables. Returns their numbers, as an array of that shape."""
        columns = np.empty((4, shape) if isinstance(shape, int) else (4, *shape))
        columns[0], columns[1], columns[2], columns[3] = cost, low, high, whole
        numbers = self._variables + np.arange(columns[0].size).reshape(shape)
        self._variables += numbers.size
        self._columns.append(columns.reshape(4, -1))
        return numbers

    def scale_costs(self, factor: float) -> None:
        """Multiply the cost of every variable so far."""
        if factor != 1:
            for columns in self._columns:
                columns[0] *= factor

    def start_from(self, variables: Ints, values: ArrayLike) -> None:
        """Give values to start from.

        If every whole variable has one, the solver has an answer however soon it stops.
        """
        self._start.append([variables.ravel(), np.full(variables.shape, values, float).ravel()])

    def at_most(self, rows: int, limit: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, -np.inf, limit, terms)

    def equal(self, rows: int, value: ArrayLike, *terms: Term) -> None:
        self._constrain(rows, value, value, terms)

    def solve(self, seconds: float, gap: float, relaxed: bool = False) -> Solution:
        """Solve to within `gap` or until time runs out. If `relaxed`, no variable need be whole."""
        solver = Highs(time_limit=float(seconds), mip_rel_gap=float(gap))
        whole = self._hand_to(solver, relaxed)
        if self._start:
            started, start = map(np.concatenate, zip(*self._start, strict=True))
            solver.call("setSolution", len(started), started, start)
        optimal = solver.run()
        # A linear program that was cut short has proved nothing.
        linear_bound = solver.cost if optimal else 0.0
        bound = solver.dual_bound if whole.any() else linear_bound
        # Time may run out before the solver has completed the starting solution.
        if self._start and not solver.has_answer:
            solver.call("changeColsBounds", len(started), started, start, start)
            solver.call("setOptionValue", "time_limit", np.inf)
            solver.run()
        if not solver.has_answer:
            raise OutOfTimeError(f"The solver found no solution in {seconds:g} s. Allow more.")
        found = solver.values
        return Solution(np.where(whole, found.round(), found), solver.cost, bound)

    def solve_linear(self, basis: Basis | None = None, **options: float | str) -> Solution:
        """Solve to the optimum with no time limit, so that the answer depends on nothing else.

        No variable need be whole. The `basis` of a similar program's solution saves work, and may
        decide between answers that tie. One that does not fit is ignored. The solution has a basis
        only if one is given, so the first program of a series is given NO_BASIS.
        """
        if basis:
            # The solver can lose its way from a basis that it had to mend, and never from none.
            with suppress(SunwardError):
                return self._solve_linear(basis, options)
            basis = NO_BASIS
        return self._solve_linear(basis, options)

    def _solve_linear(self, basis: Basis | None, options: Mapping[str, float | str]) -> Solution:
        with borrowed_solver(**options) as solver:
            self._hand_to(solver, relaxed=True)
            if basis:
                self._start_at(solver, basis)
            solver.run()
            cost = solver.cost
            found = None if basis is None else self._basis_of(solver.basic)
            return Solution(solver.values, cost, cost, found)

    def _start_at(self, solver: Highs, basis: Basis) -> None:
        """Hand the solver a basis, if that has as many variables and constraints as this program.

        A constraint may have gained or lost rows. Then all of its rows start as basic.
        """
        variables, *constraints = basis.split(",")
        if len(variables) != self._variables or len(constraints) != len(self._sides):
            return
        rows = "".join(
            word if len(word) == sides.shape[1] else "1" * sides.shape[1]
            for word, sides in zip(constraints, self._sides, strict=True)
        )
        solver.start_at(_flags(variables), _flags(rows))

    def _basis_of(self, basic: Bools) -> Basis:
        letters = np.where(basic, b"1", b"0").tobytes().decode()
        ends = accumulate([0, self._variables, *(sides.shape[1] for sides in self._sides)])
        return ",".join(letters[start:end] for start, end in pairwise(ends))

    def _hand_to(self, solver: Highs, relaxed: bool) -> Floats:
        """Load the program into the solver. Returns which variables are whole."""
        cost, low, high, whole = np.concatenate(self._columns, axis=1)
        if relaxed:
            whole[:] = 0
        floors, ceilings = np.concatenate(self._sides, axis=1)
        everything = np.arange(self._variables)
        solver.call("addVars", self._variables, low, high)
        solver.call("changeColsCost", self._variables, everything, cost)
        if whole.any():
            kinds = whole.astype(np.uint8)
            solver.call("changeColsIntegrality", self._variables, everything, kinds)
        solver.call("addRows", self._rows, floors, ceilings, *self._matrix())
        return np.asarray(whole)

    def _matrix(self) -> tuple[int, Ints, Ints, Floats]:
        """The number of entries, and the coefficients in compressed sparse rows.

        Terms with the same row and variable add up.
        """
        entries = np.concatenate(self._terms, axis=1)
        shape = self._rows, self._variables
        places = np.ravel_multi_index(tuple(entries[:2].astype(np.int64)), shape)
        order = places.argsort(kind="stable")
        places = places[order]
        firsts = np.flatnonzero(places != np.append(-1, places[:-1]))
        rows, columns = np.divmod(places[firsts], self._variables)
        starts = rows.searchsorted(np.arange(self._rows + 1))
        return len(firsts), starts, columns, np.add.reduceat(entries[2, order], firsts)

    def _constrain(
        self, rows: int, low: ArrayLike, high: ArrayLike, terms: tuple[Term, ...]
    ) -> None:
        for term in terms:
            entries = np.empty((3, *np.broadcast(*term).shape))
            entries[0], entries[1], entries[2] = term
            entries[0] += self._rows
            self._terms.append(entries.reshape(3, -1))
        sides = np.empty((2, rows))
        sides[0], sides[1] = np.ravel(low), np.ravel(high)
        self._sides.append(sides)
        self._rows += rows


def _flags(word: str) -> Bools:
    return np.asarray(np.frombuffer(word.encode("ascii", "replace"), "S1") == b"1")
