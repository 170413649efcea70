import os
import sys

import pytest

from tests.support.tools import ROOT, run

PROGRAM = """
import psutil
from tests.support.warm_up import warm_up
warm_up()
print(psutil.Process().num_threads())
"""


@pytest.mark.slow
def test_the_fork_servers_warm_up_runs_and_leaves_no_thread():
    """The server hides a warm-up that fails, so the tests would only get slower."""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert run(sys.executable, "-c", PROGRAM, cwd=ROOT, env=env).stdout == "1\n"
