"""Room for a burst of packets at each port of the userspace datapath.

Open vSwitch reads a port through a packet socket, and has no setting for its buffer. The default
holds a dozen jumbo frames, so TCP loses packets and stalls. That default is the whole host's, and
not ours to change, so each of our own switch's sockets is set.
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
    """The kernel datapath has no such sockets, so there it finds nothing to do."""

    def __init__(self, record: Inside) -> None:
        self._record, self._refused = record, False
        self._listed, self._done = set[str](), set[str]()

    def tend(self) -> None:
        """Set those that were opened since the last call, as after a restart."""
        if self._refused or not (switch_pid := self._record.services.get("ovs-vswitchd")):
            return
        try:
            rows = Path("/proc/net/packet").read_text().splitlines()[1:]
            listed = {f"socket:[{row.split()[-1]}]" for row in rows}
            if new := listed - self._done:
                _enlarge(switch_pid, new)
            # The kernel lists a socket just before its owner has it, so each is tried twice.
            self._done, self._listed = listed & self._listed, listed
        except OSError as error:
            if error.errno in (errno.ESRCH, errno.ENOENT, errno.EBADF):
                return  # it is restarting, or has just closed one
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
                if (copy := _LIBC.syscall(_PIDFD_GETFD, process, int(link.name), 0)) < 0:
                    raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
                with socket.socket(fileno=copy) as port:
                    port.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, BUFFER_BYTES)
    finally:
        os.close(process)
