import fcntl
import json
import os
import pty
import re
import signal
import socket
import subprocess
import sys
import tempfile
import termios
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest

from controller.backends.sdn.openflow.flows import MOST_PATCHED_HOPS
from emulation.testbed.inside.receive_buffers import BUFFER_BYTES
from emulation.testbed.launcher.launch import ROUTERS_PER_PROCESS
from emulation.testbed.run_folder import Inside, Launch, RunFolder
from tests.support.faults import with_broken_plug_ins
from tests.support.lab import footprint, fresh_name, running
from tests.support.tools import ROOT, SUNWARD, eventually, need, run, sets, sunward

SMALL = {"network.topology": "topozoo/Abilene", "network.clients": ["Chicago"]}


@pytest.fixture(autouse=True)
def _nothing_remains_and_others_are_untouched():
    """The bystander looks like one of Mininet's hosts, as a careless clean-up would see it."""
    script = (
        "ip link add r0p1 type veth peer name r0p3 && echo ready && exec -a mininet:h1 sleep 900"
    )
    with subprocess.Popen(
        [need("unshare"), "--net", "bash", "-c", script], stdout=subprocess.PIPE
    ) as bystander:
        bystander.stdout.readline()
        before = footprint()
        yield
        links = run("nsenter", "-t", bystander.pid, "-n", need("ip"), "link", code=None).stdout
        after = footprint()
        bystander.kill()
    assert "r0p1" in links
    assert after == before


@contextmanager
def foreground(name=None, **streams):
    folder = RunFolder(name or fresh_name())
    command = [*SUNWARD, "up", "--port", "0", "--name", folder.name, *sets(SMALL)]
    with subprocess.Popen(
        command, text=True, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    ) as process:
        try:
            yield process, folder
        except BaseException:
            process.kill()
            sunward("down", "--name", folder.name)
            raise


def test_in_a_terminal_up_shows_progress_and_a_summary_until_ctrl_c():
    ours, theirs = pty.openpty()
    with foreground(stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as (
        process,
        _,
    ):
        screen = b""
        while screen.count(b"Brown energy saved") < 2:
            screen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    os.close(ours)
    os.close(theirs)
    for shown in (
        b"Building 11 routers",
        b"#token=",
        b"Replay time",
        b"Routers awake",
        b"Green share",
        b"Hit rate",
    ):
        assert shown in screen


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_start_up_leaves_nothing(number):
    with foreground() as (process, _):
        next(line for line in process.stderr if "Waiting for traffic" in line)
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]


def test_down_ends_a_foreground_up_and_what_exec_started():
    with foreground() as (process, folder):
        next(line for line in process.stdout if "Replay time" in line)
        command = [
            *SUNWARD,
            "exec",
            "--name",
            folder.name,
            "Chicago",
            "--",
            "sh",
            "-c",
            "echo in; sleep 600",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as guest:
            assert guest.stdout.readline() == b"in\n"
            assert "running already" in sunward("up", "--name", folder.name, code=1).stderr
            sunward("down", "--name", folder.name)
            assert guest.wait(30) != 0
        assert process.wait(30) == 0
    assert sunward("down", "--name", folder.name).stdout == "No testbed was running.\n"


def test_after_sigkill_of_everything_the_next_up_works():
    name = fresh_name()
    for when in ("Building", "is flowing"):
        with foreground(name) as (process, folder):
            next(line for line in process.stderr if when in line)
            keeper = folder.read(Launch).keeper
            for pid in (process.pid, keeper.pid):
                os.kill(pid, signal.SIGKILL)
            eventually(lambda keeper=keeper: not keeper.running)
            assert "has stopped" in sunward("status", "--name", name, code=1).stderr
    sunward("up", "--detach", "--port", 0, "--name", name, *sets(SMALL))
    ready = folder.read(Inside).ready
    sunward("down", "--name", name)
    assert ready


def test_a_taken_port_and_a_bad_scenario_get_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = sunward("up", "--port", port, "--name", fresh_name(), code=1)
    assert done.stderr == f"error: Port {port} is taken. Choose another with --port.\n"
    assert (
        sunward("up", "--set", "routing.alpha=7", "--name", fresh_name(), code=2).stderr.count("\n")
        == 1
    )


def stand_in(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


@pytest.mark.parametrize("program", ["ovs-vswitchd", "ovsdb-server"])
def test_a_start_that_fails_half_way_says_why_and_keeps_its_logs(tmp_path, program):
    env = stand_in(tmp_path, program, "echo the cause >&2; echo out of luck >&2; exit 1")
    folder = RunFolder(fresh_name())
    done = sunward("up", "--port", 0, "--name", folder.name, *sets(SMALL), env=env, code=1)
    log, ended = folder.log(program).read_text(), not folder.read(Launch).keeper.running
    sunward("down", "--name", folder.name)
    assert f"{program} stopped: out of luck\nThe logs stay in {folder.logs}" in done.stderr
    assert (log, ended) == ("the cause\nout of luck\n", True)


def test_a_start_under_a_policy_that_fails_is_refused(tmp_path):
    name, env = fresh_name(), with_broken_plug_ins(tmp_path)
    changes = sets(SMALL | {"sleep.policy": "raises"})
    done = sunward("up", "--port", 0, "--name", name, *changes, env=env, code=1)
    sunward("down", "--name", name)
    assert "sleep.policy 'raises' failed in hour 0: it raised KeyError" in done.stderr


def test_closing_the_terminal_stops_a_foreground_testbed():
    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "start_new_session": True}
    with foreground(
        **streams,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY),
        env=os.environ | {"TERM": "xterm"},
    ) as (process, folder):
        os.close(theirs)
        screen = b""
        while b"Brown energy saved" not in screen:
            screen += os.read(ours, 4096)
        os.close(ours)
        process.wait(60)
        assert not folder.path.exists()


def test_a_foreground_testbed_does_not_outlive_a_killed_up():
    with foreground() as (process, folder):
        next(line for line in process.stdout if "Replay time" in line)
        process.kill()
        eventually(lambda: not folder.read(Launch).keeper.running)
        sunward("down", "--name", folder.name)


def test_a_path_too_long_for_patch_ports_is_reported(tmp_path):
    names = [f"n{number:02}" for number in range(MOST_PATCHED_HOPS + 2)]
    (tmp_path / "line.csv").write_text("\n".join(map(",".join, [("from", "to"), *pairwise(names)])))
    (tmp_path / "sites.csv").write_text("site,lat,lon\nn00,40,-105\n")
    network = {"topology": str(tmp_path / "line.csv"), "sites": str(tmp_path / "sites.csv")}
    network |= {"clients": names[:2], "servers": names[-1:]}
    changes = {"network": network, "testbed.links": "patch", "demand.requests_per_client_hour": 1}
    with running(changes | {"replay.paused": True}) as lab:
        lab.on(names[1], "ping", "-c1", "-w10", names[-1])
        lab.on(names[0], "ping", "-c1", "-w1", names[-1], code=1)
        assert "on 1 path of over 64 hops" in lab.problems()["path_too_long"]


def test_a_large_maps_agents_are_shared_among_processes_and_its_ports_take_bursts(tmp_path):
    names = [f"n{number:02}" for number in range(ROUTERS_PER_PROCESS + 2)]
    star = [("from", "to"), *((names[0], name) for name in names[1:])]
    (tmp_path / "star.csv").write_text("\n".join(map(",".join, star)))
    network = {"topology": str(tmp_path / "star.csv"), "clients": ["n01"], "servers": ["n02"]}
    with running({"network": network, "supply.capacity": 0, "testbed.links": "patch"}) as lab:
        assert bool(lab.testbed.pid_of("agents-2")) == (len(os.sched_getaffinity(0)) > 1)
        assert "Via: 1.1 n02, 1.1 n00, 1.1 n01" in lab.on(
            "n01", "curl", "-sI", "-HCache-Control: no-cache", "http://n02/content/1"
        )
        lab.cli("fault", "agent", "n03", "down")
        eventually(lambda: "n03" in lab.problems().get("agent_silent", ""))

        def buffers():
            inside = "nsenter", "-t", lab.testbed.pid_of("agents"), "-n"
            return re.findall(r"\brb(\d+)", run(*inside, need("ss"), "-a0m").stdout)

        # One for each host, and one that the switch sends on. The kernel doubles the size.
        wanted = [str(2 * BUFFER_BYTES)] * (len(names) + 3)
        assert buffers() == wanted
        os.kill(first := lab.testbed.pid_of("ovs-vswitchd"), signal.SIGKILL)
        eventually(lambda: lab.testbed.pid_of("ovs-vswitchd") not in (first, None))
        eventually(lambda: buffers() == wanted)


def test_two_testbeds_run_side_by_side_and_grafana_starts_only_if_nobody_can_run_it(tmp_path):
    tmp_path.chmod(0o700)
    # A stand-in that records how it was started. It runs as nobody, so it needs an open folder.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        env = stand_in(Path(folder), "grafana", 'echo "$@" "$(id -u)"; env; exec sleep 600')
        with running(SMALL, env=stand_in(tmp_path, "grafana", "exec sleep 600")) as first:
            assert first.status["grafana_url"] is None
            assert "grafana cannot be run by the user nobody" in first.cli("status").stderr
            with running(SMALL | {"demand.content_bytes": 64}, env=env) as second:
                assert len(second.on("Chicago", "curl", "-s", "http://10.1.0.1/content/1")) == 64
                words, *variables = second.testbed.folder.log("grafana").read_text().splitlines()
                given = dict(line.partition("=")[::2] for line in variables)
                assert (words.split()[0], words.split()[-1]) == ("server", "65534")
                assert given["SUNWARD_PROMETHEUS_URL"] == second.status["prometheus_url"]
                assert second.status["grafana_url"].endswith(given["GF_SERVER_HTTP_PORT"])
                assert (Path(given["SUNWARD_DASHBOARDS"]) / "energy.json").exists()
            assert len(first.on("Chicago", "curl", "-s", "http://10.1.0.1/content/1")) == 4096


def test_a_wheel_of_what_is_committed_runs_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    # The checkout may belong to the user who called sudo.
    (tmp_path / "gitconfig").write_text("[safe]\ndirectory = *\n")
    env = os.environ | {
        "GIT_CONFIG_GLOBAL": str(tmp_path / "gitconfig"),
        "PYTHONPATH": str(tmp_path / "site"),
    }
    run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, f"git+file://{ROOT}", env=env)
    run(*pip, "install", *offline, "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    outside = {"cwd": tmp_path, "env": env}
    located = run(sys.executable, "-c", "import controller; print(controller.__file__)", **outside)
    assert located.stdout.startswith(str(tmp_path))
    installed = tmp_path / "site/bin/sunward"
    run(installed, "new", "mine", **outside)
    assert "Denver" in run(installed, "check", "mine/scenario.toml", **outside).stdout
    simulated = run(installed, "simulate", "--json", "--report", "r.html", **outside)
    assert json.loads(simulated.stdout)["routers"] == 26
    with running(SMALL, **outside) as lab:
        assert b"d3js.org" in lab.api.fetch("/static/vendor/d3.min.js")
