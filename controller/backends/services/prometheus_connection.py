"""One request to Prometheus, within one time-out and one size.

It is synchronous, and is built on http.client, which uses no proxy and follows no redirect. So a
secret goes only to the address that the user gave.
"""

import gzip
import http.client
import io
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, NamedTuple, cast

from agents.namespace import Namespace
from controller.backends.services.prometheus_access import (
    Access,
    Credentials,
    parse_url,
)

_MOST_ANSWER_BYTES = 64 << 20


class TooLongError(Exception):
    def __str__(self) -> str:
        return f"an answer of more than {_MOST_ANSWER_BYTES >> 20} MiB"


class _Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left_s(self) -> float:
        """The time that is left. If there is none, this raises TimeoutError."""
        left_s = self._end - time.monotonic()
        if left_s <= 0:
            raise TimeoutError
        return left_s


class _BoundedReader(io.RawIOBase):
    """A socket for an HTTPResponse to read, within one deadline and one size for all its reads.

    A socket's own time-out starts again with each byte, so a dripping server would never reach it.
    """

    def __init__(self, connection: socket.socket, deadline: _Deadline) -> None:
        self._connection = connection
        self._deadline = deadline
        self._received = 0

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(self, 1 << 16)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._connection.settimeout(self._deadline.left_s())
        size = self._connection.recv_into(buffer)
        self._received += size
        if self._received > _MOST_ANSWER_BYTES:
            raise TooLongError
        return size


class Reply(NamedTuple):
    status: int
    location: str
    body: bytearray


def _read_reply(connection: socket.socket, deadline: _Deadline) -> Reply:
    reader = cast(socket.socket, _BoundedReader(connection, deadline))
    with http.client.HTTPResponse(reader, method="GET") as response:
        response.begin()
        zipped = response.getheader("Content-Encoding", "").lower() == "gzip"
        source = gzip.GzipFile(fileobj=response) if zipped else response
        body = bytearray()
        while block := source.read(1 << 18):
            body += block
            if len(body) > _MOST_ANSWER_BYTES:
                raise TooLongError
        if response.length:
            raise http.client.IncompleteRead(b"")
        return Reply(response.status, response.getheader("Location", ""), body)


class Connection:
    """The way to Prometheus. Its name is resolved, and it is reached, from inside the namespace."""

    def __init__(self, access: Access, namespace: Namespace) -> None:
        self._access = access
        self._namespace = namespace
        self._address = parse_url(access.url)

    def get(self, target: str, credentials: Credentials, context: ssl.SSLContext | None) -> Reply:
        deadline = _Deadline(self._access.timeout_s)
        connection = self._connect(deadline)
        try:
            if context:
                connection.settimeout(deadline.left_s())
                connection = context.wrap_socket(connection, server_hostname=self._address.host)
            connection.settimeout(deadline.left_s())
            client = http.client.HTTPConnection(self._address.host, self._address.port)
            client.default_port = 443 if context else 80
            client.sock = connection
            headers = {
                "Accept": "application/json",
                "Accept-Encoding": "gzip",
                "Connection": "close",
                "User-Agent": "sunward",
            }
            client.request("GET", target, headers=headers | credentials.headers)
            return _read_reply(connection, deadline)
        finally:
            connection.close()

    def _connect(self, deadline: _Deadline) -> socket.socket:
        places = self._resolve(deadline)
        failure = OSError()
        for tried, (family, kind, protocol, _, place) in enumerate(places):
            # The addresses share the time, so that a dead first one does not use it all.
            share_s = deadline.left_s() / (len(places) - tried)
            with self._namespace.entered(), ExitStack() as unless_connected:
                try:
                    connection = socket.socket(family, kind, protocol)
                    unless_connected.callback(connection.close)
                    connection.settimeout(share_s)
                    connection.connect(place)
                except OSError as error:
                    failure = error
                    continue
                unless_connected.pop_all()
                return connection
        raise failure

    def _resolve(self, deadline: _Deadline) -> Sequence[tuple[Any, ...]]:
        """The host's addresses, from a thread of their own, since getaddrinfo has no time-out."""
        places: Future[Sequence[tuple[Any, ...]]] = Future()
        host, port = self._address.host, self._address.port

        def look_up() -> None:
            try:
                with self._namespace.entered():
                    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
            except (OSError, ValueError) as error:
                places.set_exception(error)
            else:
                places.set_result(found)

        threading.Thread(target=look_up, name="resolve", daemon=True).start()
        return places.result(deadline.left_s())

    def failure(self, error: Exception) -> str:
        """What went wrong on the way, and the fix. It quotes nothing that the server sent."""
        match error:
            case TimeoutError():
                return (
                    f"did not answer within {self._access.timeout_s:g} s. Check that it can be "
                    "reached, or raise --prometheus-timeout."
                )
            case socket.gaierror():
                return f"cannot be found ({error.strerror}). Check the host's name in --prometheus."
            case ssl.SSLCertVerificationError():
                return (
                    f"has a certificate that is not trusted ({error.verify_message.rstrip('.')}). "
                    "Name its authority with --prometheus-ca, and use the host's name that the "
                    "certificate has."
                )
            case ssl.SSLError():
                return (
                    f"broke off TLS ({error.reason or 'closed'}). If it asks for a client "
                    "certificate, give one that it trusts with --prometheus-cert. If it has no "
                    "TLS, begin the URL with http://."
                )
            case ConnectionResetError() | BrokenPipeError():
                # In TLS 1.3, a reset can overtake the alert that refuses a client's certificate.
                other = "needs --prometheus-cert" if self._address.tls else "needs https://"
                return f"closed the connection early. Check whether it is restarting, or {other}."
            case OSError() if error.errno:
                return (
                    f"cannot be reached ({error.strerror}). Check that it runs, and that "
                    "--prometheus has its address and port."
                )
        return (
            "gave an answer that is cut short or is not HTTP. Check that --prometheus has its "
            "address and port, and check any proxy before it."
        )
