"""The units' own command lines, given their files as systemd.exec(5) says. systemd is not run."""

import contextlib
import json
import re
import shlex
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.fake_services import SCENARIO
from tests.support.tools import ROOT, SUNWARD, eventually, need, run

UNITS = ROOT / "deploy" / "systemd"
PROGRAM = "/opt/sunward/bin/sunward"
STEER, HAND_BACK = "sunward-steer.service", "sunward-hand-back.service"


def settings(unit, key):
    return re.findall(rf"^{key}=(.*)$", (UNITS / unit).read_text(), re.MULTILINE)


def documented(file):
    """The variables that the manual puts in an environment file."""
    manual = (ROOT / "docs" / "own-switches.md").read_text().replace("\\\n", "")
    block = re.search(rf"^# /etc/sunward/{file}\n((?:\w+=.*\n)+)", manual, re.MULTILINE)
    return dict(line.split("=", 1) for line in block[1].splitlines())


def expanded(line, variables):
    """`$NAME` alone is split into words, and `${NAME}` is not, even if it is empty."""
    for word in line.split():
        if re.fullmatch(r"\$\w+", word):
            yield from shlex.split(variables.get(word[1:], ""))
        else:
            yield re.sub(r"\$\{(\w+)\}", lambda found: variables.get(found[1], ""), word)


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
    program, *words = expanded(line.replace("%S", "/var/lib"), variables)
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


@contextlib.contextmanager
def empty_prometheus():
    """Gives its URL, and the set of the Authorization headers that it gets."""
    seen = set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.add(self.headers["Authorization"])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b'{"status":"success","data":{"resultType":"matrix","result":[]}}')

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


@pytest.mark.slow
def test_a_stop_leaves_the_machines_and_the_other_unit_hands_them_back(tmp_path):
    for folder in ("private", "etc/sunward"):
        (tmp_path / folder).mkdir(parents=True)
    scenario = SCENARIO.read_text().replace('machines_ready = "machines_ready"\n', "")
    (tmp_path / "etc/sunward/scenario.toml").write_text(scenario)
    (tmp_path / "private/prometheus-token").write_text("secret\n")
    plans = tmp_path / "the plans"

    def started(unit):
        line = command(unit, tmp_path, variables)
        (folder,) = settings(unit, "WorkingDirectory")
        return subprocess.Popen(line, cwd=f"{tmp_path}{folder.replace('%n', unit)}")

    with empty_prometheus() as (url, tokens):
        options = f"--prometheus {url} --prometheus-token-file prometheus-token --port 0"
        variables = {"SUNWARD_OPTIONS": options, "SUNWARD_ON_PLAN": f'cat >> "{plans}"'}
        with started(STEER) as steering:
            try:
                eventually(lambda: steering.poll() is not None or plans.exists())
            finally:
                steering.terminate()
        assert (steering.returncode, tokens) == (0, {"Bearer secret"})
        assert "hand-back" not in plans.read_text()
        assert started(HAND_BACK).wait(60) == 0
    last = json.loads(plans.read_text().splitlines()[-1])
    assert (last["stage"], set(last["machines"].values())) == ("hand-back", {4})


def test_the_hand_back_runs_as_the_steering_did_and_in_its_place():
    steer, hand_back = (
        set((UNITS / unit).read_text().split("[Service]")[1].split("[Install]")[0].splitlines())
        for unit in (STEER, HAND_BACK)
    )
    differing = {line.partition("=")[0] for line in steer ^ hand_back if line}
    assert differing == {"Type", "ExecStart", "Restart", "RestartSec"}
    assert settings(HAND_BACK, "ExecStart") == [f"{settings(STEER, 'ExecStart')[0]} --hand-back"]
    assert settings(HAND_BACK, "Conflicts") == settings(HAND_BACK, "After") == [STEER]
    assert {"User=sunward-steer", "KillMode=process", "Restart=on-failure"} <= steer
    assert settings(STEER, "StartLimitIntervalSec") == ["0"]


def test_systemd_finds_nothing_wrong_with_the_units(tmp_path):
    for unit in UNITS.iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace(PROGRAM, sys.executable))
    done = run(need("systemd-analyze"), "verify", *tmp_path.iterdir())
    # A line that it cannot use is only a warning.
    assert "sunward-" not in done.stdout + done.stderr
