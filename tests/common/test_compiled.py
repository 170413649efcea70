"""Machine code on disk is used only while all that it was made from stands."""

import sys

import pytest

import sunward
from tests.support.tools import run

pytestmark = pytest.mark.slow

CALLER = """
import callee
from callee import Pair, scaled
from common.compiled import compiled

@compiled
def total(pair):
    return scaled(pair.first) + callee.OFFSET + _later()

@compiled
def _later():
    return 0

print(total(Pair(1, 2)), len(total.stats.cache_hits))
"""
CALLEE = """
from typing import NamedTuple
from common.compiled import lean

FACTOR, OFFSET = 10, 100

class Pair(NamedTuple):
    first: int
    second: int

@lean
def scaled(number):
    return FACTOR * number
"""
FIELDS = "    first: int\n    second: int"


def test_an_edit_to_a_callee_a_constant_or_a_type_in_another_file_takes_effect(tmp_path):
    def printed(callee):
        (tmp_path / "callee.py").write_text(callee)
        return run(sys.executable, "-B", "caller.py", cwd=tmp_path).stdout.split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert printed(CALLEE) == ["110", "0"]
    assert printed(CALLEE.replace("FACTOR * number", "FACTOR - number")) == ["109", "0"]
    assert printed(CALLEE.replace("10, 100", "20, 100")) == ["120", "0"]
    assert printed(CALLEE.replace("10, 100", "10, 200")) == ["210", "0"]
    assert printed(CALLEE.replace(FIELDS, "    second: int\n    first: int")) == ["120", "0"]
    # numba's own index would name the type by a module that no longer has it.
    (tmp_path / "moved.py").write_text(CALLEE)
    assert printed("from moved import *") == ["110", "0"]
    assert printed(f"# Only a comment is new.\n{CALLEE}") == ["110", "1"]


def test_a_second_process_compiles_nothing():
    code = """
import sunward
from numba.core import event
with event.install_recorder("numba:compile") as compilations:
    sunward.simulate("cdn", {"weather.hours": 2})
print(len(compilations.buffer))
"""
    sunward.simulate("cdn", {"weather.hours": 2})
    assert run(sys.executable, "-c", code).stdout == "0\n"


@pytest.mark.parametrize("scenario", ["default", "cdn"])
def test_a_second_process_loads_neither_the_compiler_nor_scipys_algebra(scenario):
    changes = {"weather.hours": 2, "sleep.policy": "unused"}
    code = f"""
import sys, sunward
sunward.simulate({scenario!r}, {changes!r})
print([name for name in ("numba.np.linalg", "scipy.linalg", "scipy.sparse") if name in sys.modules])
"""
    sunward.simulate(scenario, changes)
    assert run(sys.executable, "-c", code).stdout == "[]\n"
