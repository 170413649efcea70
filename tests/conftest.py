import asyncio
import inspect
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from common.collector import collect_less_often
from common.registry import OF_THE_PROCESS

# Two workers fill two cores, and the idle threads of each new process would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# `./run test` goes through sudo, and Sunward would read the tests' files with the caller's rights.
for _name in ("SUDO_UID", "SUDO_GID"):
    os.environ.pop(_name, None)

# Seeded and quick. For a long hunt: HYPOTHESIS_PROFILE=fuzz ./run test --timeout 0 -m "not live"
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=80, **_COMMON)
settings.register_profile("fuzz", max_examples=5000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs the live tests, since they check that no namespace is left on the machine.

    It is done first, and so goes on to the tests of the commands, which are collected after those.
    """
    for item in items:
        live = Path(__file__).parent / "live" in item.path.parents
        of_commands = Path(__file__).parent / "sunward" in item.path.parents
        item.add_marker(pytest.mark.xdist_group("live" if live or of_commands else "rest"))
        if live:
            item.add_marker(pytest.mark.live)


def pytest_collection_finish():
    """All that is imported stays to the end, and the collector would walk it again and again."""
    collect_less_often()


def pytest_runtest_setup(item):
    """Live tests have deadlines, so the worker beside theirs gives way to them."""
    if item.config.getoption("loadgroup", False) and not item.get_closest_marker("live"):
        os.setpriority(os.PRIO_PROCESS, 0, 19)


@pytest.fixture(autouse=True)
def _no_plugin_outlasts_its_test():
    yield
    for table in vars(OF_THE_PROCESS).values():
        table.clear()


@pytest.fixture(scope="session")
def data():
    """Real files, which are not part of the repository."""
    folder = Path(os.environ.get("SUNWARD_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}: set SUNWARD_DATA to a folder of it")
    return folder


@pytest.fixture(scope="session")
def sprint(data):
    return data / "sprint" / "scenario.toml"


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs an `async def` test."""
    if not inspect.iscoroutinefunction(test := pyfuncitem.obj):
        return None
    asyncio.run(test(*(pyfuncitem.funcargs[name] for name in inspect.signature(test).parameters)))
    return True
