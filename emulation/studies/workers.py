"""Runs side by side, on local cores or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from common.errors import SunwardError
from controller.scenario.model import Scenario
from emulation.results.result import Result

Run = Callable[[Scenario], Result]
# Each of these makes one run, and can be pickled.
Runs = Mapping[int, Callable[[], Result]]
# This generator yields each result with the number of its run, as soon as that is done.
Finished = Generator[tuple[int, Result], None, None]


def on_cores(runs: Runs, jobs: int | None) -> Finished:
    jobs = min(jobs or len(os.sched_getaffinity(0)), len(runs))
    if jobs <= 1:
        yield from ((index, run()) for index, run in runs.items())
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        futures = {pool.submit(run): index for index, run in runs.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenProcessPool:
        raise SunwardError(
            "A worker died. If memory ran out, run fewer jobs at once. Workers import the script "
            'that started them, so a script needs `if __name__ == "__main__":`, or jobs=1.'
        ) from None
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


def on_dask(runs: Runs, address: str) -> Finished:
    try:
        # Dask is imported here because it is an optional extra, which only `--dask` needs.
        import distributed
    except ImportError:
        raise SunwardError(
            "Dask is not installed. In the checkout, run: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise SunwardError(f"No Dask scheduler answers at {address} ({error}).") from None
    try:
        with _without_tracebacks_from("distributed.client"), client:
            futures = {client.submit(run, pure=False): index for index, run in runs.items()}
            yield from (
                (futures[future], future.result()) for future in distributed.as_completed(futures)
            )
    except distributed.KilledWorker:
        raise SunwardError(
            "Dask's workers died again and again on one run. Check their memory and their logs."
        ) from None
    except Exception as error:
        # Dask tells of a lost scheduler by many kinds of error of its own.
        if not isinstance(error, CancelledError) and not _is_dasks(error):
            raise
        raise SunwardError(
            f"The Dask scheduler at {address} was lost, or called the runs off. Once it is back, "
            "run this again. Runs that were kept are not repeated."
        ) from None


def _is_dasks(error: Exception) -> bool:
    return type(error).__module__.partition(".")[0] == "distributed"


@contextmanager
def _without_tracebacks_from(logger: str) -> Iterator[None]:
    """Drop a logger's records that have a traceback.

    Dask logs each failed try to reconnect with one, and then raises the cause anyway.
    """

    def is_plain(record: logging.LogRecord) -> bool:
        return record.exc_info is None

    logging.getLogger(logger).addFilter(is_plain)
    try:
        yield
    finally:
        logging.getLogger(logger).removeFilter(is_plain)
