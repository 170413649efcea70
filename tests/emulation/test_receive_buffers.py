import errno
from pathlib import Path
from types import SimpleNamespace

from emulation.testbed.inside import receive_buffers


def test_a_socket_is_tried_again_after_a_race_with_its_owner(monkeypatch):
    def enlarge(pid, sockets):
        tried.append(sockets)
        if len(tried) == 1:
            raise OSError(errno.EBADF, "Bad file descriptor")

    tried, record = [], SimpleNamespace(services={"ovs-vswitchd": 7}, notes=[])
    buffers = receive_buffers.ReceiveBuffers(record)
    with monkeypatch.context() as patch:
        patch.setattr(receive_buffers, "_enlarge", enlarge)
        patch.setattr(Path, "read_text", lambda path: "sk Inode\n0 42\n")
        for _ in range(5):
            buffers.tend()
    assert (tried, record.notes) == ([{"socket:[42]"}] * 3, [])
