"""The units' own command lines, given their files as systemd.exec(5) says. systemd is not run."""

import contextlib
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.tools import ROOT, SUNWARD, eventually, need, run

UNITS = ROOT / "deploy" / "systemd"
PROGRAM = "/opt/sunward/bin/sunward"


def settings(unit, key):
    return re.findall(rf"^{key}=(.*)$", (UNITS / unit).read_text(), re.MULTILINE)


def documented(file):
    """The variables that the manual puts in an environment file."""
    manual = (ROOT / "docs" / "own-switches.md").read_text().replace("\\\n", "")
    block = re.search(rf"^# /etc/sunward/{file}\n((?:\w+=.*\n)+)", manual, re.MULTILINE)
    return dict(line.split("=", 1) for line in block[1].splitlines())


def command(unit, root, variables):
    """`root`/private is /etc/sunward as systemd sees it, and `root`/etc as the service does."""
    credentials = root / "run/credentials" / unit
    credentials.mkdir(parents=True)
    defaults = dict(line.split(":", 1) for line in settings(unit, "SetCredential"))
    for name, source in (line.split(":", 1) for line in settings(unit, "LoadCredential")):
        path = root / source.replace("/etc/sunward", "private")
        (credentials / name).write_text(path.read_text() if path.exists() else defaults[name])
        (credentials / name).chmod(0o400)
    variables = variables | {"CREDENTIALS_DIRECTORY": f"/run/credentials/{unit}"}
    (line,) = settings(unit, "ExecStart")
    line = re.sub(r"\$\{?(\w+)\}?", lambda found: variables.get(found[1], ""), line)
    program, *words = line.replace("%S", "/var/lib").split()
    assert program == PROGRAM
    return [*SUNWARD, *(f"{root}{word}" if word.startswith("/") else word for word in words)]


@contextlib.contextmanager
def controller(root, variables):
    line = command("sunward-controller.service", root, variables)
    loopback = ["--listen", "127.0.0.1", "--port", "0", "--openflow-port", "0"]
    log, token = root / "log", root / "var/lib/sunward/token"
    with (
        log.open("w") as file,
        subprocess.Popen([*line, *loopback], stdout=file, stderr=file) as process,
    ):
        try:
            eventually(lambda: process.poll() is not None or (token.exists() and token.read_text()))
            assert process.poll() is None, log.read_text()
            shutil.copy(token, root / "private/token")
            yield re.search(r"https?://\S+", log.read_text())[0]
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_daemons_meet_with_secrets_that_only_systemd_can_read(tmp_path, scheme):
    for folder in ("private", "etc/sunward"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "etc/sunward/scenario.toml").write_text("weather.hours = 2\n")
    for_controller, for_agent = {}, {}
    if scheme == "https":
        new = "req -x509 -newkey rsa:2048 -nodes -subj /CN=c -addext subjectAltName=IP:127.0.0.1"
        files = "-keyout controller.key -out controller.pem"
        run(need("openssl"), *new.split(), *files.split(), cwd=tmp_path / "private")
        shutil.copy(tmp_path / "private/controller.pem", tmp_path / "private/ca.pem")
        wiring = run(*SUNWARD, "wiring", tmp_path / "etc/sunward/scenario.toml").stdout
        (tmp_path / "etc/sunward/wiring.json").write_text(wiring)
        for_controller, for_agent = documented("controller.env"), documented("agent.env")
    with controller(tmp_path, for_controller) as url:
        assert url.startswith(f"{scheme}://127.0.0.1:")
        # The name is checked after TLS and the token, and a refused agent sends no traffic.
        line = command("sunward-agent.service", tmp_path, for_agent | {"SUNWARD_ROUTER": "nobody"})
        done = run(*line, "--role", "client", "--url", url, code=None)
    assert "has no client named 'nobody'" in " ".join(done.stderr.split())


def test_systemd_finds_nothing_wrong_with_the_units(tmp_path):
    for unit in UNITS.iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace(PROGRAM, sys.executable))
    done = run(need("systemd-analyze"), "verify", *tmp_path.iterdir())
    # A line that it cannot use is only a warning.
    assert "sunward-" not in done.stdout + done.stderr
