"""The testbed's own Open vSwitch: its daemons' commands, and changes to its database."""

import os
import subprocess
from collections.abc import Sequence
from ctypes.util import find_library

from common.errors import SunwardError
from emulation.testbed.requirements import search_path
from emulation.testbed.run_folder import RunFolder

# Open vSwitch removes the queues of a port, unless it has this kind of QoS.
KEEP_QUEUES = ("--", "--id=@queues", "create", "QoS", "type=linux-noop")
_LOGGING = ("-vconsole:warn", "-vsyslog:off")


def environment(folder: RunFolder) -> dict[str, str]:
    """The environment in which Open vSwitch's tools reach this testbed and no other."""
    folders = ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR")
    return {**os.environ, "PATH": search_path(), **dict.fromkeys(folders, str(folder.ovs))}


def run(folder: RunFolder, command: Sequence[str], stdin: str = "") -> str:
    done = subprocess.run(
        command, env=environment(folder), input=stdin, capture_output=True, text=True
    )
    if done.returncode:
        raise SunwardError(f"{command[0]} failed: {done.stderr.strip()[-500:]}")
    return done.stdout


def create_database(folder: RunFolder) -> None:
    folder.ovs.mkdir(0o700)
    run(folder, ["ovsdb-tool", "create", str(folder.ovs / "conf.db")])


def database_command(folder: RunFolder) -> list[str]:
    socket = folder.ovs / "db.sock"
    return ["ovsdb-server", str(folder.ovs / "conf.db"), f"--remote=punix:{socket}", *_LOGGING]


def database_answers(folder: RunFolder) -> bool:
    try:
        vsctl(folder, "--no-wait", "init")
    except SunwardError:
        return False
    return True


def switch_command(folder: RunFolder) -> list[str]:
    # The socket's name is fixed, since the default holds a process ID that only the testbed knows.
    control = folder.ovs / "vswitchd.ctl"
    return ["ovs-vswitchd", f"unix:{folder.ovs / 'db.sock'}", f"--unixctl={control}", *_LOGGING]


def switch_environment() -> dict[str, str]:
    """Variables that preload tcmalloc, if it is installed.

    The userspace datapath spends half of its time in malloc, so a faster allocator pays.
    """
    allocator = find_library("tcmalloc_minimal")
    return {"LD_PRELOAD": allocator} if allocator else {}


def vsctl(folder: RunFolder, *arguments: str) -> str:
    return run(folder, ["ovs-vsctl", "--timeout=60", "-vsyslog:off", *arguments])
