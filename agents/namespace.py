"""Sockets in another network namespace, so that one process can host many agents."""

import ctypes
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_CLONE_NEWNET = 0x40000000
# setns comes from libc, since os.setns needs Python 3.12.
_LIBC = ctypes.CDLL(None, use_errno=True)


class Namespace:
    """The network namespace at `path`, such as /proc/PID/ns/net, or with no path, the process's."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Move the calling thread, and no other, into the namespace. Do not await inside."""
        if self._path is None:
            yield
            return
        with Path("/proc/thread-self/ns/net").open("rb") as home, self._path.open("rb") as there:
            _join(there.fileno())
            try:
                yield
            finally:
                _join(home.fileno())

    def listen(self, port: int, address: str = "") -> socket.socket:
        with self.entered():
            return socket.create_server((address, port))

    def client_socket(self) -> socket.socket:
        """A socket for an event loop to connect."""
        with self.entered():
            unbound = socket.socket()
        unbound.setblocking(False)
        return unbound


def _join(descriptor: int) -> None:
    if _LIBC.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
