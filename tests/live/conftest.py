from pathlib import Path

import pytest

from emulation.testbed.requirements import run_checks
from tests.support.tools import lacking


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.live)


@pytest.fixture(scope="session", autouse=True)
def _machine():
    for check in run_checks():
        if check.required and not check.ok:
            lacking(check.detail)
