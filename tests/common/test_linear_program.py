from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from common.errors import SunwardError
from common.linear_program import NO_BASIS, OutOfTimeError, Program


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


def covering(seed, rows=6, variables=12):
    """A random program whose equal costs let many answers tie."""
    random = np.random.default_rng(seed)
    program = Program()
    x = program.variables(variables, cost=1, high=5)
    uses = random.integers(0, 2, (rows, variables)) | (x == 0)
    program.at_most(rows, -random.integers(1, 5, rows), (np.arange(rows)[:, None], x, -uses))
    program.at_most(1, 40, (0, x, 1))
    return program


def test_a_solution_has_a_basis_only_if_one_was_given():
    assert covering(0).solve_linear().basis is None
    first = covering(0).solve_linear(NO_BASIS)
    assert first.basis.count("1") == 7
    assert first.values.tolist() == covering(0).solve_linear().values.tolist()


def test_a_program_needs_no_step_from_its_own_basis():
    no_steps = {"presolve": "off", "simplex_iteration_limit": 1}
    with pytest.raises(SunwardError, match="limit"):
        covering(3, 30, 60).solve_linear(**no_steps)
    first = covering(3, 30, 60).solve_linear(NO_BASIS)
    assert covering(3, 30, 60).solve_linear(first.basis, **no_steps).cost == pytest.approx(
        first.cost
    )


@pytest.mark.parametrize("rows", [3, 6, 9])
def test_another_programs_basis_leads_to_the_optimum(rows):
    for seed in range(20):
        basis = covering(seed + 1, rows).solve_linear(NO_BASIS).basis
        cost = covering(seed).solve_linear().cost
        assert covering(seed).solve_linear(basis).cost == pytest.approx(cost)


@pytest.mark.parametrize("letter", "01é")
def test_a_damaged_basis_leads_to_the_optimum(letter):
    basis = ",".join(letter * length for length in (12, 6, 1))
    assert covering(0).solve_linear(basis).cost == pytest.approx(covering(0).solve_linear().cost)


def test_a_basis_of_another_shape_is_ignored():
    basis = covering(1, variables=13).solve_linear(NO_BASIS).basis
    assert covering(0).solve_linear(basis).basis == covering(0).solve_linear(NO_BASIS).basis


def test_an_answer_does_not_depend_on_what_was_solved_before_or_beside_it():
    basis = covering(99).solve_linear(NO_BASIS).basis

    def answer(seed):
        return covering(seed).solve_linear(basis if seed % 2 else None).values.tolist()

    forwards = [answer(seed) for seed in range(60)]
    with pytest.raises(SunwardError, match="none exists"):
        at_least_one(high=0.5).solve_linear()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, reversed(range(60)))) == forwards[::-1]
