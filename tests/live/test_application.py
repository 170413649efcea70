"""The user's own application as the origin, and the load that others put on it."""

import json
import os
import pwd
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import sunward as api
from agents.namespace import Namespace
from common.errors import InputError, SunwardError
from emulation.testbed.inside import application
from emulation.testbed.inside.services import Supervisor
from emulation.testbed.run_folder import RunFolder
from tests.support.browser import opened
from tests.support.lab import Lab, fresh_name
from tests.support.tools import ROOT, eventually, need, run, sunward, sunward_json

VIDEO = ROOT / "examples" / "video"
SCENARIO = VIDEO / "scenario.toml"
# Tells who and where it is, and lets no cache keep that.
SERVER = """
import http.server, json, os, signal, sys

class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        told = [os.environ["SUNWARD_SITE"], os.getuid(), os.getgroups(), os.environ["HOME"]]
        body = json.dumps([*told, os.getcwd()]).encode()
        self.send_response(200)
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

def end(*_):
    open("ended-" + os.environ["SUNWARD_SITE"], "w").close()
    sys.exit()

signal.signal(signal.SIGTERM, end)
http.server.ThreadingHTTPServer(("127.0.0.1", int(os.environ["PORT"])), Page).serve_forever()
"""


def test_darkening_a_site_moves_the_video_and_it_plays_on(tmp_path):
    need("nginx")
    said = run(sys.executable, VIDEO / "play.py", cwd=tmp_path).stdout
    before, after = (
        list(map(int, re.search(f"{site} served segments(.*)", said)[1].split()))
        for site in ("Phoenix", "Miami")
    )
    assert (bool(before), bool(after), sorted(before) + sorted(after)) == (1, 1, [*range(12)]), said
    assert "13 requests, 0 failed" in said
    frames = run(need("ffmpeg"), "-i", tmp_path / "hls" / "video.m3u8", "-f", "md5", "-").stdout
    assert said.endswith(f"ended with 0: {frames}")


def test_a_load_generator_alone_drives_a_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = shlex.join([sys.executable, "-c", SERVER])
    with api.testbed(SCENARIO, {"replay.epoch_seconds": 0.2}, origin=command) as lab:

        def hour_with(requests):
            said = lab.run("LosAngeles", "curl", "-fsS", f"http://Phoenix/[1-{requests}]")
            assert said.returncode == 0, said.stderr
            lab.step()
            return [pool["machines"] for pool in lab.state()["pools"]]

        assert [pool["machines"] for pool in lab.state()["pools"]] == [0, 0]
        assert hour_with(40) == [0, 5]
        assert "0 to 5 machines: 40 outside requests are expected" in lab.state()["changes"][0]
        assert hour_with(120) == [5, 10]  # more than Phoenix can take
        assert hour_with(120) == [5, 10]
        logged = {site: lab.log(site).count('"GET /') for site in ("Miami", "Phoenix")}
        state, watched = lab.state(), Lab({"name": lab.name, "servers": []})
        metrics, status = watched.metrics(), " ".join(watched.cli("status").stdout.split())
    assert logged == pytest.approx({"Miami": 40, "Phoenix": 240}, abs=2)
    assert {pool["name"]: pool["served"] for pool in state["pools"]} == logged
    assert metrics["sunward_server_requests_total"] == {(site,): n for site, n in logged.items()}
    assert metrics["sunward_outside_requests_total"]["ok", "LosAngeles"] == 280
    assert "Requests 280 (0 failed) Outside requests 280 (0 failed)" in status
    result = lab.result()
    assert [hour.requests for hour in result.hourly] == [0, 40, 120, 120]
    assert {site: result.sites[site].requests for site in logged} == logged
    assert (result.outside_requests, result.hourly[0].server_kwh) == (280, 0)
    assert result.hourly[1].footprint_reduction == 0  # no hits, and the shortest path
    assert result.hourly[3].server_kwh > result.hourly[1].server_kwh > 0


def test_it_runs_as_the_sudo_user_and_is_restarted_with_a_problem():
    user, name = pwd.getpwnam("daemon"), fresh_name()
    sudo = os.environ | {"SUDO_UID": str(user.pw_uid), "SUDO_GID": str(user.pw_gid)}
    with tempfile.TemporaryDirectory() as made:  # pytest's own is closed to other users
        os.chown(folder := Path(made), user.pw_uid, user.pw_gid)
        (folder / "server.py").write_text(SERVER)
        command = "test -e held && exit 3; sleep 300 & /usr/bin/python3 server.py"
        options = ["--detach", "--port=0", f"--name={name}", "--set=replay.paused=true"]
        try:
            lab = Lab(
                sunward_json("up", SCENARIO, *options, "--origin", command, env=sudo, cwd=folder)
            )
            told = ["Phoenix", user.pw_uid, [user.pw_gid], user.pw_dir, made]
            assert json.loads(lab.on("LosAngeles", "curl", "-fsS", "http://Phoenix/")) == told
            shell = psutil.Process(lab.testbed.pid_of("origin-Phoenix"))
            workers = shell.children()
            (folder / "held").touch()
            shell.send_signal(signal.SIGKILL)
            eventually(lambda: "code 3" in lab.problems().get("origin_failing", ""))
            assert not psutil.wait_procs(workers, 10)[1]
            assert "Application failing at Phoenix:" in lab.cli("status").stdout
            with opened(lab) as page:
                expect(page.locator("body")).to_contain_text("Application failing at Phoenix:")
                expect(page.locator("#headline")).to_contain_text("Outside requests1")
            (folder / "held").unlink()
            eventually(lambda: not lab.problems(), 60)
            assert json.loads(lab.on("LosAngeles", "curl", "-fsS", "http://Phoenix/")) == told
            pauses = re.findall(r"restarted in (\d+) s", lab.cli("logs", "Phoenix").stdout)
            assert (pauses[:2], lab.cli("logs", "Miami").stdout) == (["1", "2"], "")
            workers = psutil.Process(lab.testbed.pid_of("origin-Phoenix")).children()
        finally:
            sunward("down", "--name", name)
        assert not any(worker.is_running() for worker in workers)
        assert {path.name for path in folder.glob("ended-*")} == {"ended-Miami", "ended-Phoenix"}


def test_a_command_that_exits_at_once_is_told_to_stay_in_the_foreground():
    name, command = fresh_name(), "echo '[bold]gone'; sleep 60 &"
    try:
        said = sunward("up", SCENARIO, "--port=0", "--name", name, "--origin", command, code=1)
        told = " ".join(said.stderr.split())
        assert "exited with code 0 as the testbed started. It must stay in the foreground" in told
        assert "Its last output: [bold]gone" in told
        assert "origin-Phoenix.log" in "".join(sunward("logs", "--name", name).stdout.split())
    finally:
        sunward("down", "--name", name)


def test_a_command_that_never_listens_shows_its_last_output(tmp_path, monkeypatch):
    monkeypatch.setattr("emulation.testbed.run_folder.ROOT", tmp_path)
    monkeypatch.setattr(application, "LISTEN_TIMEOUT_S", 0)
    (folder := RunFolder()).logs.mkdir(parents=True)
    running = application.Applications(folder, Supervisor(folder), lambda: None)
    wanted = application.Application(command="echo on 3000; exec sleep 60", folder=tmp_path)
    host_command = ["unshare", "--net", "sh", "-c", "echo made; exec sleep 60"]
    with subprocess.Popen(host_command, stdout=subprocess.PIPE) as host:
        try:
            host.stdout.readline()
            running.start(wanted, {"Oslo": ("app", Namespace(Path(f"/proc/{host.pid}/ns/net")))})
            eventually(folder.log("app").read_text)
            with pytest.raises(SunwardError, match=r"(?s)at Oslo does not listen.*on 3000"):
                running.obstacle()
        finally:
            running.stop()
            host.kill()


@pytest.mark.parametrize(
    ("command", "changes", "told"),
    [("true", {"content.folder": str(VIDEO)}, "would both answer"), (" ", {}, "one shell command")],
)
def test_bad_input_is_refused(command, changes, told):
    with pytest.raises(InputError, match=told), api.testbed(SCENARIO, changes, origin=command):
        pass
