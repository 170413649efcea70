import asyncio
import json
import os
import signal
import sys

import psutil
import pytest
import uvloop

from controller.backends.services import command
from controller.backends.services.command import CommandError, run_command
from tests.support.tools import ROOT, eventually
from tests.support.tools import run as run_program

PLAN = {"shares": {"Köln": {"a\nb": 1.0}}, "machines": {"a\nb": 3}}


@pytest.fixture(params=[asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def run(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "_GRACE_S", 0.1)
    return request.param


def failure(run, text, timeout_s=30):
    with pytest.raises(CommandError) as caught:
        run(run_command(text, PLAN, timeout_s))
    return str(caught.value)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def written_pid(path):
    async with asyncio.timeout(30):
        while not (path.exists() and path.read_text().endswith("\n")):
            await asyncio.sleep(0.005)
    return int(path.read_text())


def test_the_plan_is_one_line_of_json(run, tmp_path):
    run(run_command("cat > plan", PLAN, 30))
    [line] = (tmp_path / "plan").read_text().splitlines(keepends=True)
    assert line.endswith("\n")
    assert json.loads(line) == PLAN


def test_a_large_plan_need_not_be_read_and_no_descriptor_is_left(run):
    async def descriptors_after_each():
        counts = []
        for _ in range(3):
            await run_command("true", {"shares": "x" * 2_000_000}, 30)
            counts.append(psutil.Process().num_fds())
        return counts

    counts = run(descriptors_after_each())
    assert counts[-1] <= counts[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("echo one; echo two >&2; exit 3", r"failed with exit code 3. It printed: one\ntwo"),
        ("exit 1", "exit code 1. It printed nothing."),
        (r"printf '\033[2J\r\377x'; false", "It printed: \\x1b[2J\\r\ufffdx"),
        ("kill -KILL $$", "was ended by signal 9"),
        ("./missing", "exit code 127"),
        ("true\0", "could not be started"),
    ],
)
def test_a_failure_says_how_the_command_ended(run, text, said):
    assert said in failure(run, text)


def test_only_the_last_of_much_output_is_kept(run):
    message = failure(run, "head -c 50000000 /dev/zero; echo the end; exit 2")
    assert "It printed: ..." in message
    assert message.endswith("the end")
    assert len(message) < 3000


@pytest.mark.parametrize(
    "text", ["sleep 60", "exec >&- 2>&-; sleep 60", "timeout --foreground 60 yes"]
)
def test_a_hang_is_ended_whatever_it_does_with_its_output(run, text):
    assert "did not finish within 0.05 s" in failure(run, text, 0.05)


@pytest.mark.parametrize("times", [1, 2])
def test_cancelling_ends_the_group_even_if_it_ignores_sigterm(run, tmp_path, times):
    async def cancel():
        text = """sh -c 'trap "" TERM; echo $$ > pid; exec sleep 60' & wait"""
        task = asyncio.create_task(run_command(text, PLAN, 60))
        pid = await written_pid(tmp_path / "pid")
        assert os.getpgid(pid) != os.getpgrp()
        for _ in range(times):
            task.cancel()
            await asyncio.sleep(0.01)
        with pytest.raises(asyncio.CancelledError):
            await task
        return pid

    pid = run(cancel())
    assert eventually(lambda: is_gone(pid), every=0.005)


def test_a_command_may_clean_up_before_it_is_killed(run, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "_GRACE_S", 30)

    async def cancel():
        text = "trap 'echo clean > note; exit' TERM; echo $$ > pid; "
        text += "for _ in $(seq 3000); do sleep 0.01; done"
        task = asyncio.create_task(run_command(text, PLAN, 60))
        await written_pid(tmp_path / "pid")
        task.cancel()
        await asyncio.wait([task])

    run(cancel())
    assert (tmp_path / "note").read_text() == "clean\n"


@pytest.mark.parametrize("runner", ["asyncio", "uvloop"])
def test_a_daemon_that_holds_the_output_outlives_the_command_and_sunward(tmp_path, runner):
    # The daemon prints more than a pipe holds, once the process that ran the command has gone.
    os.mkfifo(tmp_path / "go")
    text = f"cd {tmp_path}; (timeout 30 cat go; head -c 500000 /dev/zero && touch alive) &"
    program = (
        f"import {runner}; from controller.backends.services.command import run_command; "
        f"{runner}.run(run_command({text!r}, {{}}, 20))"
    )
    assert run_program(sys.executable, "-W", "error", "-c", program, cwd=ROOT).stderr == ""
    (tmp_path / "go").write_text("now")
    assert eventually((tmp_path / "alive").exists, every=0.005)


def test_a_failure_is_reported_while_its_daemon_runs_on(run, tmp_path):
    assert "code 4. It printed: no" in failure(run, "sleep 60 & echo $! > pid; echo no; exit 4")
    pid = int((tmp_path / "pid").read_text())
    assert not is_gone(pid)
    os.kill(pid, signal.SIGKILL)
