"""Processes known by ID and start time, so that a reused ID is never taken for the testbed's."""

import contextlib
import os
import select
import signal
from pathlib import Path

import psutil
from pydantic import BaseModel


class Process(BaseModel):
    pid: int
    start_ticks: int

    @classmethod
    def of(cls, pid: int) -> "Process":
        return cls(pid=pid, start_ticks=_start_ticks(pid) or 0)

    @property
    def running(self) -> bool:
        return _start_ticks(self.pid) == self.start_ticks

    def children(self) -> list["Process"]:
        with contextlib.suppress(psutil.Error):
            if self.running:
                return [Process.of(child.pid) for child in psutil.Process(self.pid).children()]
        return []

    def inner_pid(self) -> int | None:
        """The process's ID in its own process namespace, or None if it has ended."""
        with contextlib.suppress(OSError):
            for line in Path(f"/proc/{self.pid}/status").read_text().splitlines():
                if line.startswith("NSpid:"):
                    return int(line.split()[-1])
        return None

    def end(self, timeout_s: float, number: signal.Signals = signal.SIGKILL) -> bool:
        """Signal the process and wait for its end. False if it still runs after the timeout."""
        try:
            handle = os.pidfd_open(self.pid)
        except ProcessLookupError:
            return True
        try:
            if not self.running:
                return True
            signal.pidfd_send_signal(handle, number)
            waiter = select.poll()
            waiter.register(handle)
            return bool(waiter.poll(timeout_s * 1000))
        except ProcessLookupError:
            return True
        finally:
            os.close(handle)


def _start_ticks(pid: int) -> int | None:
    """When a process started, in clock ticks since boot, or None if it is gone or a zombie."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    return None if fields[0] == "Z" else int(fields[19])
