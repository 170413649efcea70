"""The user's command, which is handed each plan.

asyncio's own subprocesses are not used. Their end is reported only once all their pipes close, and
a daemon that the command has started can hold those open for ever.
"""

import asyncio
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from common.errors import SunwardError, escape_controls

# A command has this long after SIGTERM to clean up.
_GRACE_S = 2.0
_TAIL_BYTES = 600
# A pipe holds no more than this, so one read empties it.
_PIPE_BYTES = 1 << 20


class CommandError(SunwardError):
    """The user's command failed or hung."""


async def run_command(command: str, plan: Mapping[str, object], timeout_s: float) -> None:
    """Run a shell command with the plan as one line of JSON on its standard input.

    If it hangs or the task is cancelled, its whole process group is ended. If it ends by itself,
    whatever it has started runs on.
    """
    line = json.dumps(dict(plan), allow_nan=False) + "\n"
    try:
        process = _start(command, line)
    except (OSError, ValueError) as error:
        raise CommandError(
            f"The --on-plan command could not be started ({error}). Check the command, and that "
            "the folder for temporary files can be written."
        ) from None
    output = _Output(process)
    try:
        ended = await _wait_until(lambda: process.poll() is not None, timeout_s)
    finally:
        try:
            if process.returncode is None:
                await _end_group(process)
        finally:
            output.close()
    if not ended:
        raise CommandError(
            f"The --on-plan command did not finish within {timeout_s:g} s, and was ended. Make it "
            f"return sooner, and leave slow work to the background. {output.describe()}"
        )
    if process.returncode:
        raise CommandError(
            f"The --on-plan command {_describe_end(process.returncode)}. {output.describe()}"
        )


def _start(command: str, line: str) -> subprocess.Popen[bytes]:
    # A file, unlike a pipe, takes a plan of any size from us whether the command reads it or not.
    with tempfile.TemporaryFile() as plan_file:
        plan_file.write(line.encode())
        plan_file.seek(0)
        # A new session is a new group with no terminal, so a prompt for a password fails at once.
        return subprocess.Popen(
            command,
            shell=True,
            stdin=plan_file,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )


class _Output:
    """Reads all that a process prints, so that it never blocks, and keeps the last of it."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout is not None
        self._pipe = process.stdout
        self._descriptor = self._pipe.fileno()
        self._tail = b""
        self._cut = False
        self._has_writers = True
        self._loop = asyncio.get_running_loop()
        os.set_blocking(self._descriptor, False)
        self._loop.add_reader(self._descriptor, self._read)

    def _read(self) -> None:
        try:
            block = os.read(self._descriptor, _PIPE_BYTES)
        except BlockingIOError:
            return
        if not block:
            self._has_writers = False
            self._loop.remove_reader(self._descriptor)
        self._cut |= len(self._tail) + len(block) > _TAIL_BYTES
        self._tail = (self._tail + block[-_TAIL_BYTES:])[-_TAIL_BYTES:]

    def close(self) -> None:
        # The first read takes what is left, and the second finds the end if there is one.
        self._read()
        self._read()
        self._loop.remove_reader(self._descriptor)
        with self._pipe:
            if self._has_writers:
                self._discard_the_rest()

    def _discard_the_rest(self) -> None:
        """Hand the pipe to a `cat`, which ends when the last writer does.

        A daemon that wrote to a pipe with no reader would die of SIGPIPE. The reader is a process
        so that the daemon also outlives Sunward.
        """
        os.set_blocking(self._descriptor, True)
        with suppress(OSError):
            subprocess.run(
                "exec 3<&0; command -p cat <&3 &",
                shell=True,
                stdin=self._pipe,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                start_new_session=True,
            )

    def describe(self) -> str:
        """A sentence with the last of the output, on one line so that it cannot forge a log's."""
        text = self._tail.decode(errors="replace").strip()
        if not text:
            return "It printed nothing."
        text = escape_controls(text.replace("\r\n", "\n")).replace("\n", "\\n")
        return f"It printed: {'...' if self._cut else ''}{text}"


async def _wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    """Whether the condition came true in time."""
    deadline = time.monotonic() + seconds
    pause_s = 0.001
    while not condition():
        if time.monotonic() >= deadline:
            return False
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.02)
    return True


async def _end_group(process: subprocess.Popen[bytes]) -> None:
    def signal_group(number: int) -> bool:
        try:
            os.killpg(process.pid, number)
        except (ProcessLookupError, PermissionError):
            return False
        return True

    def group_is_gone() -> bool:
        return process.poll() is not None and not signal_group(0)

    signal_group(signal.SIGTERM)
    try:
        await _wait_until(group_is_gone, _GRACE_S)
    finally:
        # A second cancellation cuts the grace short, and must not leave the group running.
        if not group_is_gone():
            signal_group(signal.SIGKILL)
    await _wait_until(lambda: process.poll() is not None, _GRACE_S)


def _describe_end(code: int) -> str:
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"failed with exit code {code}"
