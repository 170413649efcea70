"""Running the command line, and needing other programs."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from emulation.testbed.requirements import find_program
from tests.support.forked import run_forked

ROOT = Path(__file__).parents[2]
SUNWARD = [sys.executable, "-m", "sunward"]
_LIMIT_S = 280


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need(*names):
    """The first of these programs that is installed."""
    return next(filter(None, map(find_program, names)), None) or lacking(
        f"{names[0]} is not installed"
    )


def run(*command, code=0, limit_s=_LIMIT_S, **options):
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, timeout=limit_s, **options)
    return _ended_with(code, done)


def _ended_with(code, done):
    assert code is None or done.returncode == code, done.stdout[-2000:] + done.stderr[-2000:]
    return done


def sunward(*arguments, code=0, **options):
    """For a new interpreter, use `run(*SUNWARD, ...)`."""
    done = _ended_with(code, run_forked(arguments, _LIMIT_S, **options))
    assert "Traceback" not in done.stderr
    return done


def sunward_json(*arguments, **options):
    return json.loads(sunward(*arguments, "--json", **options).stdout)


def sets(changes, prefix=""):
    words = []
    for key, value in changes.items():
        nested = isinstance(value, dict)
        words += (
            sets(value, f"{key}.") if nested else ["--set", f"{prefix}{key}={json.dumps(value)}"]
        )
    return words


def eventually(check, seconds=30, every=0.05):
    """The first true result of `check`. The limit only ends a hang: it is not a speed test."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(every)
    return result


def assert_plug_in_adds_policies(plug_in, folder):
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", folder, plug_in)
    env = os.environ | {"PYTHONPATH": str(folder)}
    usual = sunward_json("simulate")
    for change, figure in (
        ("routing.policy=least-brown", "mean_stretch"),
        ("sleep.policy=spare-green", "routers_awake"),
        ("caching.strategy=edge", "hit_rate"),
        ("placement.policy=green-caches", "hit_rate"),
    ):
        assert sunward_json("simulate", "--set", change, env=env)[figure] != usual[figure]
