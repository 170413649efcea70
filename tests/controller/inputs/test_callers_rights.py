"""Under sudo, a scenario reaches no file that the user who called it may not read."""

import os
import pwd
import tempfile
from pathlib import Path

import pytest

from common.errors import InputError
from controller.backends.services.prometheus_access import Access
from controller.inputs.build import build_world
from controller.scenario.loader import load_scenario
from tests.support import samples
from tests.support.line import line
from tests.support.tools import lacking, sunward


@pytest.fixture
def folder(monkeypatch):
    """One that the caller may enter, unlike pytest's own."""
    if os.geteuid() != 0:
        lacking("this needs root")
    user = pwd.getpwnam("daemon")
    monkeypatch.setenv("SUDO_UID", str(user.pw_uid))
    monkeypatch.setenv("SUDO_GID", str(user.pw_gid))
    with tempfile.TemporaryDirectory() as made:
        Path(made).chmod(0o755)
        yield Path(made)


@pytest.mark.parametrize(
    ("changes_for", "text"),
    [
        (lambda path: {"network.sites": path}, "site,solar_kw\nDenver,1\n"),
        (lambda path: {"carbon.file": path}, "g_per_kwh\n100\n"),
        (lambda path: {"price.file": path}, "price_per_kwh\n0.2\n"),
        (lambda path: {"supply.turbine": path}, "wind_speed,power_kw\n0,0\n9,1\n"),
        (lambda path: {"weather.files": ["bundled", str(Path(path).parent)]}, samples.tmy3()),
        (lambda path: {"events": [{"hour": 1, "feed": path}]}, samples.tmy3()),
    ],
    ids=["sites", "carbon", "price", "turbine", "weather", "feed"],
)
def test_an_input_file_is_read_only_if_the_caller_may(folder, changes_for, text):
    (path := folder / "input.csv").write_text(text)
    scenario = load_scenario("default", changes_for(str(path)))
    path.chmod(0o640)  # root's group must not help
    with pytest.raises(InputError, match=r"input\.csv: cannot be read by daemon, who called sudo"):
        build_world(scenario)
    path.chmod(0o644)
    assert list(build_world(scenario).files) == [str(path)]


def test_a_live_check_names_the_folder_that_is_served_and_refuses_a_closed_one(folder):
    check = ("check", "--live", "--set", f"content.folder={folder}")
    done = sunward(*check)
    assert f"gives out the files in {folder} that daemon may read" in done.stdout + done.stderr
    folder.chmod(0o700)
    assert f"{folder}: cannot be read by daemon" in sunward(*check, code=2).stderr


async def test_only_what_the_caller_may_read_is_served_and_root_stays_root(folder):
    (folder / "closed").mkdir(0o700)
    modes, groups = {"open": 0o644, "secret": 0o640, "closed/inside": 0o644}, os.getgroups()
    for name, mode in modes.items():
        (folder / name).write_text(name)
        (folder / name).chmod(mode)
    async with line(folder=str(folder)) as net:
        assert [(await net.get(f"/{name}"))[0] for name in modes] == [200, 404, 404]
    assert ((folder / "secret").read_text(), os.getgroups()) == ("secret", groups)


@pytest.mark.parametrize("field", ["token_file", "basic_auth_file", "ca_file", "cert_file"])
def test_a_secret_for_prometheus_is_read_only_if_the_caller_may(folder, field):
    (path := folder / "secret").write_text("user:password")
    path.chmod(0o600)
    with pytest.raises(InputError, match=r"cannot be read \(Permission denied\)"):
        Access("https://127.0.0.1:9090", **{field: path}).check()
