import numpy as np
import pytest

from common.errors import SunwardError
from common.linear_program import OutOfTimeError, Program


def at_least_one(coefficient=1.0, high=np.inf, cost=1.0):
    program = Program()
    x = program.variables(1, cost=cost, high=high)
    program.at_most(1, -1, (0, x, -coefficient))
    return program


def test_a_row_that_the_solver_refuses_is_not_left_out_in_silence():
    assert at_least_one(0.5).solve(1, 0).cost == 2
    with pytest.raises(SunwardError, match="refused the program, at addRows"):
        at_least_one(1e16).solve(1, 0)


def test_a_refused_option_is_an_error():
    with pytest.raises(SunwardError, match="at setOptionValue"):
        at_least_one().solve(1, -1)


@pytest.mark.parametrize(
    ("wrong", "message"), [({"high": 0.5}, "none exists"), ({"cost": -1}, "nbounded")]
)
def test_only_running_out_of_time_counts_as_that(wrong, message):
    with pytest.raises(SunwardError, match=message) as caught:
        at_least_one(**wrong).solve(1, 0)
    assert not isinstance(caught.value, OutOfTimeError)
