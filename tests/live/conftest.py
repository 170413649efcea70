import pytest

from emulation.testbed.requirements import run_checks
from tests.support.tools import lacking


@pytest.fixture(scope="session", autouse=True)
def _machine():
    for check in run_checks():
        if check.required and not check.ok:
            lacking(check.detail)
