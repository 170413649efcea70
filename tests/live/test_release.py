import sys

import pytest

from tests.release import FOLDER, RELEASES, released_names
from tests.release.names import live_names
from tests.support.lab import running
from tests.support.tools import run


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_route_key_and_metric_is_still_served(release, tmp_path):
    with running({"replay.paused": True}) as lab:
        assert sorted(released_names(release, live=True) - live_names(lab.status, tmp_path)) == []


@pytest.mark.parametrize("example", sorted(FOLDER.glob("*/examples/experiment.py")))
def test_a_released_experiment_runs(example, tmp_path):
    assert "brown kWh" in run(sys.executable, example, cwd=tmp_path).stdout
    assert (tmp_path / "experiment" / "result.json").exists()
