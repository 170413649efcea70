"""The command line in a fork of a process that has loaded the libraries.

Loading those takes most of a short run. Loading the simulator and its machine code takes most of
the rest, so the commands that use it are forked from a second process, which has that too.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import threading
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

_LIBRARIES = [
    *("typer.main", "rich.progress", "pydantic.main", "aiohttp.web", "jinja2", "networkx"),
    *("numba.np.arraymath", "scipy.sparse.csgraph", "scipy.stats", "matplotlib.figure"),
]
_OFFLINE_COMMANDS = {"simulate", "compare", "sweep", "report", "route", "plan", "check", "weather"}
_FORKS = multiprocessing.get_context("forkserver")
_COLD, _WARM = forkserver.ForkServer(), forkserver.ForkServer()
_COLD.set_forkserver_preload(_LIBRARIES)
_WARM.set_forkserver_preload([*_LIBRARIES, "tests.support.warm_up"])
_STARTING = threading.Lock()


def run_forked(arguments, timeout, cwd=None, env=None, cold=False):
    """Run a command. A `cold` one loads Sunward itself, as all that may use a testbed do."""
    words = ["sunward", *map(str, arguments)]
    offline = _OFFLINE_COMMANDS.intersection(words[1:2]) and "--live" not in words
    server = _WARM if offline and not cold else _COLD
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder) / name for name in ("stdout", "stderr")]
        process = _FORKS.Process(
            target=_main, args=(words, cwd or Path.cwd(), dict(env or os.environ), streams)
        )
        # multiprocessing has no way to choose among fork servers.
        with (
            _STARTING,
            mock.patch.object(forkserver, "connect_to_new_process", server.connect_to_new_process),
        ):
            process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise subprocess.TimeoutExpired(words, timeout)
        finally:
            process.kill()
        texts = (stream.read_text() for stream in streams)
        return subprocess.CompletedProcess(words, process.exitcode, *texts)


def _main(words, cwd, environment, streams):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(streams, 1):
        with path.open("w") as file:
            os.dup2(file.fileno(), descriptor)
    sys.argv = words
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    runpy.run_module("sunward", run_name="__main__")
