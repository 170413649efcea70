"""The HiGHS solver with every status checked. Unchecked, it skips a refused call and solves on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from common.arrays import Bools, Floats
from common.errors import SunwardError

_Status = highspy.HighsModelStatus
_BY_BASIC = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], object)


class Highs:
    def __init__(self, **options: float | str) -> None:
        self._solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, **options}.items():
            self.call("setOptionValue", option, value)

    def call(self, method: str, *arguments: object) -> None:
        """Call one of the solver's methods, and raise if it reports an error.

        A warning passes: it tells of a tiny coefficient, or of a limit that `run` checks.
        """
        if getattr(self._solver, method)(*arguments) == highspy.HighsStatus.kError:
            raise SunwardError(
                f"The solver refused the program, at {method}. Check for extreme settings."
            )

    def start_at(self, basic_variables: Bools, basic_rows: Bools) -> None:
        """Start from this basis. The solver mends one that is singular or of the wrong size."""
        basis: Any = highspy.HighsBasis()
        basis.col_status = _BY_BASIC[basic_variables.astype(int)].tolist()
        basis.row_status = _BY_BASIC[basic_rows.astype(int)].tolist()
        basis.alien = True
        self.call("setBasis", basis)

    def run(self) -> bool:
        """Solve. Returns True at the optimum or within the gap, and False if time ran out."""
        self.call("run")
        status = self._solver.getModelStatus()
        if status == _Status.kInfeasible:
            raise SunwardError("The program has no solution: none exists. Loosen the limits.")
        if status not in (_Status.kOptimal, _Status.kTimeLimit):
            ending = self._solver.modelStatusToString(status)
            raise SunwardError(f"The solver ended with {ending!r}. Check for extreme settings.")
        return bool(status == _Status.kOptimal)

    @property
    def has_answer(self) -> bool:
        status = self._solver.getInfo().primal_solution_status
        return bool(status == highspy.kSolutionStatusFeasible)

    @property
    def values(self) -> Floats:
        return np.array(self._solver.getSolution().col_value, dtype=np.float64)

    @property
    def basic(self) -> Bools:
        """Mark the variables, and after them the rows, that are in the answer's basis."""
        variables = self._solver.getNumCol()
        _, members = self._solver.getBasicVariables()
        flags = np.zeros(variables + self._solver.getNumRow(), dtype=bool)
        # The solver numbers the rows from -1 downwards.
        flags[np.where(members < 0, variables - 1 - members, members)] = True
        return flags

    @property
    def cost(self) -> float:
        """The answer's cost, which means nothing unless the solver `has_answer`."""
        return float(self._solver.getObjectiveValue())

    @property
    def dual_bound(self) -> float:
        """A lower bound on the cost of an integer program whose costs are not negative."""
        return max(0.0, float(self._solver.getInfo().mip_dual_bound))


# These solvers are not in use, by their options. A list's `pop` and `append` are safe in threads.
_IDLE: dict[tuple[tuple[str, float | str], ...], list[Highs]] = {}


@contextmanager
def borrowed_solver(**options: float | str) -> Iterator[Highs]:
    """Lend an empty solver to one caller. To keep solvers saves making one for every program."""
    idle = _IDLE.setdefault(tuple(options.items()), [])
    try:
        solver = idle.pop()
    except IndexError:
        solver = Highs(**options)
    yield solver
    # After an error the solver is dropped, since its state is then unknown.
    solver.call("clearModel")
    idle.append(solver)
