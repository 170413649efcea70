"""HAProxy's runtime API: which servers it has, and their weights.

A connection carries one line of commands, parted by semicolons. HAProxy ends each command's reply
with an empty line, and a command that succeeds in silence gives only that line.
"""

import asyncio
import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, SunwardError, excerpt, some

_MOST_WEIGHT = 256
# A line must fit HAProxy's buffer, tune.bufsize, which is 16 kB by default and is seldom halved.
_MOST_LINE_BYTES = 4000
_MOST_ANSWER_BYTES = 128 << 20
_LONGEST_SOCKET_PATH = 107
# These are all the characters that HAProxy allows in a name, and none means anything in a command.
_NAME = re.compile(r"[A-Za-z0-9_.:-]{1,1000}")
_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]+(?:\.[\w-]+)*\.?)):([0-9]{1,5})", re.A)
_STATS_SOCKET = "a `stats socket` with `level admin` in the global section of its configuration"
_FIXES = {
    "Permission denied": "Add `level admin` to its `stats socket` line.",
    "static LB algorithm": (
        "Use `balance roundrobin`, `leastconn` or `random` there, or add `hash-type consistent`."
    ),
    "No such": "Check the names of the backends and servers in its configuration.",
    "cannot be a name": "Use only letters, digits and the characters - _ . : in a name.",
}

State = Literal["up", "down", "drained"]
# The keys are how a server's status begins. NOLB is a server that asks for no new requests.
_STATES: dict[str, State] = {
    "UP": "up",
    "no check": "up",
    "DOWN": "down",
    "MAINT (resolution)": "down",
    "MAINT": "drained",
    "DRAIN": "drained",
    "NOLB": "drained",
}


class HaproxyError(SunwardError):
    """HAProxy gave no answer that can be used, or refused a command."""


class Server(NamedTuple):
    """One server of a backend.

    It is "down" if its checks fail or its name is unresolved. It is "drained" if an operator set
    drain, maint or a weight of 0, which Sunward never sets.
    """

    backend: str
    name: str
    weight: int
    state: State
    backup: bool


class Haproxy:
    """A stats socket, at a path or at HOST:PORT. The time-out is for each connection to it."""

    def __init__(self, address: str, timeout_s: float = 3) -> None:
        self.address = address
        self._timeout_s = timeout_s
        self._place = _parse_address(address)

    async def servers(self) -> list[Server]:
        # `show servers state` is shorter, but does not say which servers are backups.
        [table] = await self._ask(["show stat -1 4 -1"])
        try:
            return _parse_servers(table)
        except (ValueError, IndexError, csv.Error):
            raise HaproxyError(
                f"HAProxy at {self.address} gave a table of servers that cannot be read. Check "
                "that it is HAProxy 2.4 or later."
            ) from None

    async def set_weights(self, weights: Mapping[tuple[str, str], int]) -> None:
        """Set weights by backend and server, and leave each server's state as it is.

        All are tried before a refusal is raised.
        """
        await self._set({server: f"{weight:d}" for server, weight in weights.items()})

    async def restore_weights(self, servers: Iterable[tuple[str, str]]) -> None:
        """Give these servers the weights of HAProxy's configuration again."""
        await self._set(dict.fromkeys(servers, "100%"))

    async def _set(self, weights: Mapping[tuple[str, str], str]) -> None:
        refused: dict[str, list[str]] = {}
        commands: dict[str, str] = {}
        for (backend, name), weight in weights.items():
            server = f"{backend}/{name}"
            if _NAME.fullmatch(backend) and _NAME.fullmatch(name):
                commands[server] = f"set weight {server} {weight}"
            else:
                refused.setdefault("That cannot be a name in HAProxy.", []).append(excerpt(server))
        replies: list[list[str]] = []
        for batch in _batches(commands.values()):
            replies += await self._ask(batch)
        for server, reply in zip(commands, replies, strict=True):
            if reply:
                refused.setdefault(reply[0], []).append(server)
        if refused:
            reasons = [_explain(reason, servers) for reason, servers in refused.items()]
            raise HaproxyError(
                f"HAProxy at {self.address} did not take {sum(map(len, refused.values()))} of "
                f"{len(weights)} weights. {' '.join(reasons[:4])}"
            )

    async def _ask(self, commands: Sequence[str]) -> list[list[str]]:
        """The lines of each command's reply."""
        # The level's reply proves that nothing before it was cut. The master CLI needs the `quit`.
        answer = await self._exchange(";".join([*commands, "show cli level", "quit"]))
        # The master suggests commands in place of an unknown one, and no worker has `show proc`.
        if answer.startswith("Unknown command") and "show proc" in answer:
            raise HaproxyError(
                f"{self.address} is HAProxy's master CLI, which has no servers of its own. Give "
                f"--haproxy {_STATS_SOCKET}."
            )
        replies = _split_replies(answer)
        last = replies[len(commands) :]
        has_level = bool(last) and last[0] in (["admin"], ["operator"], ["user"])
        if not has_level or any(last[1:]) or not answer.endswith("\n\n"):
            raise HaproxyError(
                f"HAProxy at {self.address} gave an answer that is cut short, as by a reload, or "
                f"is not from its runtime API. If that lasts, give --haproxy {_STATS_SOCKET}."
            )
        return replies[: len(commands)]

    async def _exchange(self, line: str) -> str:
        try:
            async with asyncio.timeout(self._timeout_s):
                if isinstance(self._place, str):
                    reader, writer = await asyncio.open_unix_connection(self._place)
                else:
                    reader, writer = await asyncio.open_connection(*self._place)
                try:
                    writer.write(f"{line}\n".encode())
                    return await self._read_all(reader)
                finally:
                    writer.transport.abort()
        except OSError as error:
            raise HaproxyError(f"HAProxy at {self.address} {self._failure(error)}") from None

    async def _read_all(self, reader: asyncio.StreamReader) -> str:
        answer = bytearray()
        while block := await reader.read(1 << 18):
            answer += block
            if len(answer) > _MOST_ANSWER_BYTES:
                raise HaproxyError(
                    f"HAProxy at {self.address} gave an answer of more than "
                    f"{_MOST_ANSWER_BYTES >> 20} MiB. Check that --haproxy names {_STATS_SOCKET}."
                )
        return answer.decode(errors="replace")

    def _failure(self, error: OSError) -> str:
        match error:
            case TimeoutError():
                return (
                    f"did not answer within {self._timeout_s:g} s. Check that it is not stuck, "
                    "and that other clients do not use up its `stats maxconn`."
                )
            case PermissionError():
                return (
                    "does not let this user in. Join the socket's group, or set `user`, `group` "
                    "and `mode` on its `stats socket` line."
                )
            case ConnectionResetError() | BrokenPipeError():
                return (
                    "closed the connection early, as in a reload. If that lasts, give --haproxy "
                    f"{_STATS_SOCKET}."
                )
        # asyncio puts the address in place of the reason, and a resolver's numbers are negative.
        number = error.errno or 0
        reason = os.strerror(number) if number > 0 else error.strerror or error
        return f"cannot be reached ({reason}). Check that it runs, and has {_STATS_SOCKET}."


def _parse_address(address: str) -> str | tuple[str, int]:
    """A Unix socket's path, or a host and a port."""
    if (found := _HOST_AND_PORT.fullmatch(address)) and 0 < int(found[3]) < 65536:
        host = found[1] or found[2]
        if all(len(label) < 64 for label in host.split(".")):
            return host, int(found[3])
    is_path = "/" in address or not (":" in address or address.isdigit())
    has_scheme = re.match(r"\w+(://|@)", address)
    if not (address.strip() and address.isprintable() and is_path) or has_scheme:
        raise InputError(
            "--haproxy",
            "is neither a socket's path nor HOST:PORT. Give one such as /run/haproxy/admin.sock "
            "or 127.0.0.1:9999.",
        )
    if len(os.fsencode(address)) > _LONGEST_SOCKET_PATH:
        raise InputError(
            "--haproxy",
            f"is longer than the {_LONGEST_SOCKET_PATH} bytes that a socket's path can have. "
            "Give a shorter path, or a link to it.",
        )
    return address


def _batches(commands: Iterable[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    size = 0
    for command in commands:
        if size + len(command) > _MOST_LINE_BYTES:
            yield batch
            batch = []
            size = 0
        batch.append(command)
        size += len(command) + 1
    if batch:
        yield batch


def _split_replies(answer: str) -> list[list[str]]:
    """The lines of each reply that came whole."""
    replies: list[list[str]] = [[]]
    for line in answer.split("\n")[:-1]:
        if line:
            replies[-1].append(line)
        else:
            replies.append([])
    return replies[:-1]


def _explain(reason: str, servers: Sequence[str]) -> str:
    fix = next((fix for sign, fix in _FIXES.items() if sign in reason), "")
    return f"For {some(servers)}, the reason is {reason[:200]!r}. {fix}".rstrip()


def _parse_servers(table: Sequence[str]) -> list[Server]:
    rows = csv.reader(table)
    headings = next(rows, [])
    # The column `weight` is the effective weight, which is lower during a slow start.
    columns = [headings.index(name) for name in ("# pxname", "svname", "uweight", "status", "bck")]
    servers = []
    for row in rows:
        backend, name, weight_text, status, backup = [row[column] for column in columns]
        weight = int(weight_text)
        state = next((state for word, state in _STATES.items() if status.startswith(word)), None)
        names_fit = _NAME.fullmatch(backend) and _NAME.fullmatch(name)
        if not (state and names_fit and 0 <= weight <= _MOST_WEIGHT and backup in ("0", "1")):
            raise ValueError("The row is not a server's.")
        # A weight of 0 comes first, so that it is left alone while the server's checks fail too.
        servers.append(Server(backend, name, weight, state if weight else "drained", backup == "1"))
    return servers


def weights_for(shares: Floats) -> Ints:
    """One backend's weights, each from 1 to 256, in proportions near to the shares.

    No weight is 0, since HAProxy answers 503 once the only servers with a weight are down.
    """
    if not np.isfinite(shares).all():
        raise ValueError("A share is not a finite number.")
    shares = np.maximum(shares, 0)
    if not shares.any():
        return np.full(len(shares), _MOST_WEIGHT, dtype=np.int64)
    relative = shares / shares.max()
    # The largest scale is not always the nearest: 2 to 1 to 3 is exact at 255, and not at 256.
    scales = np.arange(_MOST_WEIGHT + 0.25, 0.9, -0.25)
    weights = np.maximum(np.rint(scales[:, np.newaxis] * relative), 1)
    proportions = weights / weights.sum(axis=1, keepdims=True)
    distances = np.square(proportions - relative / relative.sum()).sum(axis=1)
    # Of equals the largest weights are taken, beside which a server left at 1 gets the least.
    nearest = np.argmax(distances <= distances.min() + 1e-18)
    return np.asarray(weights[nearest], dtype=np.int64)
