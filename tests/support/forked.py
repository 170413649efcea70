"""The command line in a fork of a process that has loaded the libraries, and none of Sunward.

Loading those takes most of a short run.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *("typer.main", "rich.progress", "pydantic.main", "aiohttp.web", "jinja2", "networkx"),
        *("numba.np.arraymath", "scipy.sparse.csgraph", "scipy.stats", "matplotlib.figure"),
    ]
)


def run_forked(arguments, timeout, cwd=None, env=None):
    words = ["sunward", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder) / name for name in ("stdout", "stderr")]
        process = _FORKS.Process(
            target=_main, args=(words, cwd or Path.cwd(), dict(env or os.environ), streams)
        )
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
