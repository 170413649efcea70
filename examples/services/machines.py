"""The command for `--on-plan`: it gives each pool as many machines as the plan on stdin says.

Usage: machines.py FOLDER. A machine here is an nginx in FOLDER/pools/SITE/machine-N. Yours would
call IPMI, a cloud's API or kubectl in `start` and `stop`. This runs up to three times in a step,
so it imports little, and does nothing if the machines are as planned already.
"""

import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Debian has nginx and haproxy in /usr/sbin, which only root's PATH includes.
ENVIRONMENT = os.environ | {"PATH": os.environ.get("PATH", os.defpath) + ":/usr/sbin"}


def wait_until(
    holds: Callable[[], object], what: str, seconds: float = 30, every: float = 0.01
) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(every)


def machines_of(pool: Path) -> list[Path]:
    return sorted(pool.glob("machine-*"))


def pid_of(nginx: Path) -> int | None:
    """The ID of the nginx that runs in this folder. A pid file alone may outlive its process."""
    with suppress(OSError, ValueError):
        pid = int((nginx / "nginx.pid").read_text())
        if nginx.samefile(f"/proc/{pid}/cwd"):
            return pid
    return None


def answers(nginx: Path) -> bool:
    address = ("127.0.0.1", int((nginx / "port").read_text()))
    with suppress(OSError), socket.create_connection(address, timeout=2) as connection:
        connection.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        return connection.recv(1024).startswith(b"HTTP/1.1 200")
    return False


def start(nginx: Path) -> None:
    """Return only once it answers, because Sunward sends it traffic next."""
    if not pid_of(nginx):
        command = ["nginx", "-p", ".", "-c", "nginx.conf", "-e", "error.log"]
        subprocess.run(command, cwd=nginx, env=ENVIRONMENT, check=True, start_new_session=True)
        wait_until(lambda: answers(nginx), f"{nginx} to answer")


def stop(nginx: Path) -> None:
    """SIGQUIT lets nginx finish the requests that it has."""
    if pid := pid_of(nginx):
        os.kill(pid, signal.SIGQUIT)
        wait_until(lambda: not pid_of(nginx), f"{nginx} to stop")


@contextmanager
def locked(pool: Path) -> Iterator[None]:
    """Keep a plan from starting machines in a pool that is being shut down."""
    with (pool / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def resize(pool: Path, count: int) -> None:
    with locked(pool):
        if not pid_of(pool / "front"):
            # One site that is down must not fail the plan for the others.
            print(f"{pool.name} is down, so its machines stay as they are.", file=sys.stderr)
            return
        machines = machines_of(pool)
        for machine in machines[:count]:
            start(machine)
        for machine in machines[count:]:
            stop(machine)


if __name__ == "__main__":
    for site, count in json.load(sys.stdin)["machines"].items():
        resize(Path(sys.argv[1], "pools", site), count)
