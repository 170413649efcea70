"""A release's examples and plug-in, unchanged."""

import sys

import pytest

from tests.release import FOLDER, RELEASES
from tests.support.tools import assert_plug_in_adds_policies, run, sunward_json

pytestmark = pytest.mark.slow

PLUGIN_FILES = sorted(FOLDER.glob("*/examples/greenest.py"))
# tests/live/test_release.py runs those that need root.
OFFLINE = [
    path
    for path in sorted(FOLDER.glob("*/examples/*.py"))
    if path.stem != "experiment" and path not in PLUGIN_FILES
]


@pytest.fixture(scope="module")
def printed():
    """What each script printed, by its text, since most are the same in every release."""
    return {}


@pytest.mark.parametrize("example", OFFLINE, ids=lambda path: path.parts[-3] + path.name)
def test_its_examples_run(example, printed, tmp_path):
    if (text := example.read_text()) not in printed:
        # It runs as a copy, so that nothing but its text can decide what it does.
        (copy := tmp_path / example.name).write_text(text)
        printed[text] = run(sys.executable, copy, cwd=tmp_path).stdout
    assert "%" in printed[text]


@pytest.mark.parametrize("release", RELEASES)
def test_its_plug_in_adds_a_policy_of_each_kind(release, tmp_path):
    assert_plug_in_adds_policies(FOLDER / release / "examples" / "plugin", tmp_path)


@pytest.mark.parametrize("file", PLUGIN_FILES, ids=lambda path: path.parts[-3])
def test_its_plug_in_file_follows_the_weather(file):
    day = ("simulate", "cdn", "--set", "weather.hours=24", "--plugin", file, "--set")
    greenest = sunward_json(*day, "serving.policy=greenest")
    assert greenest["brown_kwh"] < sunward_json(*day, "serving.policy=nearest")["brown_kwh"]
