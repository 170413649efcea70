"""Many simulations: on local cores or a Dask cluster, and resumable."""

import hashlib
import importlib
import itertools
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from common.errors import InputError, SunwardError
from common.files import write_whole
from controller.planning.policies import check_policies
from controller.scenario.loader import changed, input_paths
from controller.scenario.model import Scenario
from controller.world.build import build_world
from emulation.simulator.results import Result
from emulation.simulator.run import run

MAX_POINTS = 100_000
Progress = Callable[[int, int], object]


class Point(BaseModel):
    values: dict[str, Any]
    result: Result


class Sweep(BaseModel):
    """`points` run through the grid with its last key changing fastest. Results have no hours."""

    version: Literal[1] = 1
    over: dict[str, list[Any]]
    points: list[Point]
    reused: int


def grid(over: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    size = math.prod(map(len, over.values()))
    if not 0 < size <= MAX_POINTS:
        raise InputError("sweep", f"has {size:,} points. Give it from 1 to {MAX_POINTS:,}.")
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*over.values())]


def run_sweep(
    scenario: Scenario,
    over: Mapping[str, Sequence[Any]],
    folder: Path | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Progress = lambda done, total: None,
) -> Sweep:
    """Each finished point is kept in `folder`, and found there again while its inputs stand."""
    points = grid(over)
    scenarios = [changed(scenario, values, "sweep", check_policies) for values in points]
    paths = [folder / f"{_digest(own)}.json" if folder else None for own in scenarios]
    results = {index: result for index, path in enumerate(paths) if (result := _load(path))}
    reused = len(results)
    waiting = {index: own for index, own in enumerate(scenarios) if index not in results}
    progress(reused, len(points))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    with closing(_on_dask(waiting, dask) if dask else _on_cores(waiting, jobs)) as finished:
        for index, result in finished:
            results[index] = result
            if path := paths[index]:
                write_whole(path, result.model_dump_json().encode())
            progress(len(results), len(points))
    return Sweep(
        over={key: list(values) for key, values in over.items()},
        points=[Point(values=values, result=results[index]) for index, values in enumerate(points)],
        reused=reused,
    )


def simulate_point(scenario: Scenario) -> Result:
    return run(build_world(scenario), hourly=False)


def _on_cores(
    scenarios: Mapping[int, Scenario], jobs: int | None
) -> Generator[tuple[int, Result], None, None]:
    jobs = min(jobs or len(os.sched_getaffinity(0)), len(scenarios))
    if jobs <= 1:
        yield from ((index, simulate_point(own)) for index, own in scenarios.items())
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        futures = {pool.submit(simulate_point, own): index for index, own in scenarios.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenProcessPool:
        raise SunwardError("A worker died. If memory ran out, run fewer jobs at once.") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _on_dask(
    scenarios: Mapping[int, Scenario], address: str
) -> Generator[tuple[int, Result], None, None]:
    try:
        distributed: Any = importlib.import_module("distributed")
    except ImportError:
        raise SunwardError(
            "Dask is not installed. In the checkout, run: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise SunwardError(f"No Dask scheduler answers at {address} ({error}).") from None
    with client:
        futures = {
            client.submit(simulate_point, own, pure=False): index
            for index, own in scenarios.items()
        }
        yield from (
            (futures[future], future.result()) for future in distributed.as_completed(futures)
        )


def _load(path: Path | None) -> Result | None:
    try:
        return Result.model_validate_json(path.read_bytes()) if path else None
    except (OSError, ValidationError):
        return None


def _digest(scenario: Scenario) -> str:
    """Changes with the settings, with any file that they name, and with Sunward's version."""
    digest = hashlib.sha256((version("sunward") + scenario.model_dump_json()).encode())
    for path in input_paths(scenario):
        for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
            digest.update(_file_digest(file, file.stat().st_mtime_ns))
    return digest.hexdigest()[:24]


@lru_cache(maxsize=4096)
def _file_digest(path: Path, modified_ns: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
