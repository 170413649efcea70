"""One process at a time steers from a state folder, and another can ask it to stop."""

import fcntl
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from common.errors import SunwardError

_LOCK_FILE = "steering.lock"
_STOPS_WITHIN_S = 30


@contextmanager
def sole_run(folder: Path, take_over: bool = False) -> Iterator[int | None]:
    """Hold the folder's lock. To `take_over`, stop the process that has it, and give its ID.

    The kernel frees the lock when its holder ends, so the ID in the file is of a living process
    for as long as the lock is held.
    """
    with (folder / _LOCK_FILE).open("a+") as lock:
        holder = None if _try_to_take(lock) else _holder(lock)
        if holder is not None and not take_over:
            raise SunwardError(f"Process {holder} already steers from {folder}. Stop it first.")
        if holder is not None:
            _stop(holder, lock)
        lock.truncate(0)
        print(os.getpid(), file=lock, flush=True)
        try:
            yield holder
        finally:
            lock.truncate(0)


def _try_to_take(lock: TextIO) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _holder(lock: TextIO) -> int:
    lock.seek(0)
    written = lock.read().strip()
    if not (written.isdecimal() and int(written)):
        raise SunwardError(f"Another process is just taking or leaving {lock.name}. Try again.")
    return int(written)


def _stop(holder: int, lock: TextIO) -> None:
    with suppress(ProcessLookupError):
        os.kill(holder, signal.SIGTERM)
    deadline = time.monotonic() + _STOPS_WITHIN_S
    while not _try_to_take(lock):
        if time.monotonic() > deadline:
            raise SunwardError(f"Process {holder} still steers. Kill it, and try again.")
        time.sleep(0.05)
