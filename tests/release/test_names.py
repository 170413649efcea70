"""tests/live/test_release.py has the names that only a running testbed shows."""

import pytest

from tests.release import RELEASES, released_names
from tests.release.names import offline_names


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    return offline_names(tmp_path_factory.mktemp("names"))


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_is_still_offered(release, names):
    assert sorted(released_names(release, live=False) - names) == []
