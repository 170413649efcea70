"""The HiGHS solver with every status checked. Unchecked, it skips a refused call and solves on."""

from typing import Any

import highspy
import numpy as np

from common.arrays import Floats
from common.errors import SunwardError

_Status = highspy.HighsModelStatus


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
        return np.array(self._solver.getSolution().col_value)

    @property
    def cost(self) -> float:
        return float(self._solver.getObjectiveValue()) if self.has_answer else 0.0

    @property
    def dual_bound(self) -> float:
        """A lower bound on the cost of an integer program whose costs are not negative."""
        return max(0.0, float(self._solver.getInfo().mip_dual_bound))
