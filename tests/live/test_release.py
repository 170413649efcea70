import pytest

from tests.release import RELEASES, released_names
from tests.release.names import live_names
from tests.support.lab import running


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_route_key_and_metric_is_still_served(release, tmp_path):
    with running({"replay.paused": True}) as lab:
        assert sorted(released_names(release, live=True) - live_names(lab.status, tmp_path)) == []
