"""Room for a burst of packets at each port of the userspace datapath.

Open vSwitch reads a port through a packet socket, and has no setting for its buffer. The default
holds a dozen jumbo frames, so TCP loses packets and stalls. That default is the whole host's, which
the testbed must not change, so the buffer is set on each socket of the testbed's own switch.
"""

import ctypes
import errno
import os
import socket
from pathlib import Path

from emulation.testbed.run_folder import Inside

BUFFER_BYTES = 2**21
_PIDFD_GETFD, _SO_RCVBUFFORCE = 438, 33
_LIBC = ctypes.CDLL(None, use_errno=True)


class ReceiveBuffers:
    """Enlarges the buffers of the switch's packet sockets. The kernel datapath has none."""

    def __init__(self, record: Inside) -> None:
        self._record = record
        self._refused = False
        self._listed: set[str] = set()
        self._done: set[str] = set()

    def tend(self) -> None:
        """Enlarge the buffers of the sockets opened since the last call, as after a restart."""
        switch_pid = self._record.services.get("ovs-vswitchd")
        if self._refused or not switch_pid:
            return
        try:
            rows = Path("/proc/net/packet").read_text().splitlines()[1:]
            listed = {f"socket:[{row.split()[-1]}]" for row in rows}
            if new := listed - self._done:
                _enlarge(switch_pid, new)
            # The kernel lists a socket just before its owner has it, so each is tried twice.
            self._done = listed & self._listed
            self._listed = listed
        except OSError as error:
            if error.errno in (errno.ESRCH, errno.ENOENT, errno.EBADF):
                return  # The switch is restarting, or has just closed a socket.
            self._refused = True
            self._record.notes.append(
                f"The switches' receive buffers could not be enlarged ({error.strerror}), so large "
                "downloads will be slow. That needs Linux 5.6, and the right to trace a process."
            )


def _enlarge(pid: int, sockets: set[str]) -> None:
    process = os.pidfd_open(pid)
    try:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            if str(link.readlink()) in sockets:
                copy = _LIBC.syscall(_PIDFD_GETFD, process, int(link.name), 0)
                if copy < 0:
                    raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
                with socket.socket(fileno=copy) as port:
                    port.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, BUFFER_BYTES)
    finally:
        os.close(process)
