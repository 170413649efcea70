"""Running npm's `http-cache-tests` against a cache, and scoring what it finds."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tests.support.tools import ROOT, lacking, need, run

KINDS = ("required", "optimal", "check")
_PRELOAD = Path(__file__).with_suffix(".cjs")
_START_LIMIT_S = 60
# What the suite's command line runs: the index, and one more group.
_LIST_TESTS = """
import groups from './tests/index.mjs'
import surrogate from './tests/surrogate-control.mjs'
console.log(JSON.stringify([...groups, surrogate].flatMap(group => group.tests)))
"""


@dataclass(frozen=True)
class Case:
    kind: str = "required"
    depends_on: tuple[str, ...] = ()


@dataclass(frozen=True)
class Score:
    """By kind: the names of the tests that count, and why each of the others does not."""

    passed: dict[str, set[str]]
    failed: dict[str, dict[str, str]]

    def count(self, kind):
        return len(self.passed[kind])

    def __str__(self):
        totals = ", ".join(
            f"{self.count(kind)} of {self.count(kind) + len(self.failed[kind])} {kind}"
            for kind in KINDS
        )
        failures = [
            f"{kind} {name}: {message}"
            for kind in ("required", "optimal")
            for name, message in sorted(self.failed[kind].items())
        ]
        return "\n".join([totals, *failures])


def package():
    """Where `deploy/setup.sh test` put the suite."""
    for environment in (ROOT / ".venv", Path(sys.prefix)):
        if (folder := environment / "cache-suite/node_modules/http-cache-tests").is_dir():
            return folder
    return lacking("http-cache-tests is not installed. Run: deploy/setup.sh test")


@cache
def cases():
    """By name, without those that only a browser can run."""
    listed = run(need("node"), "--input-type=module", "--eval", _LIST_TESTS, cwd=package())
    return {
        test["id"]: Case(test.get("kind", "required"), tuple(test.get("depends_on", ())))
        for test in json.loads(listed.stdout)
        if not test.get("browser_only")
    }


def score(results, tests=None):
    """A result is true, or an error's name and message. A test needs all that it depends on."""
    tests = cases() if tests is None else tests

    @cache
    def failure(name):
        result = results.get(name, ["Not run"])
        if result is not True:
            return ": ".join(map(str, result))
        unmet = [other for other in tests[name].depends_on if failure(other) is not None]
        return f"Depends on {unmet[0]}: {failure(unmet[0])}" if unmet else None

    found = Score({kind: set() for kind in KINDS}, {kind: {} for kind in KINDS})
    for name, test in tests.items():
        if (message := failure(name)) is None:
            found.passed[test.kind].add(name)
        else:
            found.failed[test.kind][name] = message
    return found


def published(product):
    """The results that come with the suite, such as those of "squid"."""
    return json.loads((package() / "results" / f"{product}.json").read_text())


@contextmanager
def server_command():
    """A shell command for the suite's origin, on 127.0.0.1 and `$PORT`.

    The origin serves its working folder too, so it gets an empty one until the block ends.
    """
    node = [need("node"), "--require", str(_PRELOAD), str(package() / "server/server.mjs")]
    with tempfile.TemporaryDirectory(prefix="cache-suite-") as folder:
        Path(folder).chmod(0o755)  # a testbed runs it as the user who called sudo
        yield shlex.join(["env", f"--chdir={folder}", *node])


@contextmanager
def server():
    """The URL of the suite's origin, on a free port."""
    options = {"env": os.environ | {"PORT": "0"}, "stdout": subprocess.PIPE, "text": True}
    with server_command() as command, subprocess.Popen(shlex.split(command), **options) as process:
        limit = threading.Timer(_START_LIMIT_S, process.kill)
        try:
            limit.start()
            said = process.stdout.readline()
            limit.cancel()
            assert said.startswith("Listening on "), f"the suite's origin did not start: {said}"
            threading.Thread(target=process.stdout.read).start()  # or a full pipe would stall it
            yield said.split()[-1].rstrip("/")
        finally:
            limit.cancel()
            process.kill()


def run_suite(base_url, prefix=()):
    """The score of what answers at that URL. `prefix` is a command that runs the client."""
    variables = [f"npm_config_base={base_url}", "npm_config_id=", "npm_package_config_id="]
    done = run(*prefix, "env", *variables, need("node"), "--no-warnings", package() / "cli.mjs")
    assert done.stdout, done.stderr  # its exit code is 0 even when it breaks down
    return score(json.loads(done.stdout))
