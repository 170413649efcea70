import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded and quick. For a long hunt: HYPOTHESIS_PROFILE=fuzz ./run test --timeout 0 -m "not live"
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=80, **_COMMON)
settings.register_profile("fuzz", max_examples=5000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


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
