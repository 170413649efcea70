"""Range queries to Prometheus's HTTP API.

The client is synchronous, and is built on http.client, which uses no proxy and follows no redirect.
So a secret goes only to the address that the user gave.
"""

import base64
import gzip
import http.client
import io
import ipaddress
import json
import re
import socket
import ssl
import threading
import time
import zlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, cast
from urllib.parse import quote, urlencode, urlsplit

import numpy as np

from agents.namespace import Namespace
from common.arrays import Bools, Floats, Ints
from common.errors import InputError, SunwardError, escape_controls
from common.users import callers_rights

# Prometheus refuses a longer range, and no flag changes that.
_MOST_POINTS = 11_000
_MOST_SERIES = 20_000
# A series takes nine bytes for each point of the range, whether the point is present or not.
_MOST_VALUES = 100_000_000
_MOST_ANSWER_BYTES = 64 << 20
_MOST_SECRET_BYTES = 64 << 10
_MOST_WARNINGS = 20
_LONGEST_TIMEOUT_S = 86_400
_EXAMPLE_URL = "http://localhost:9090"
_NARROW = "Select fewer series, or add them up, as in sum by (site) (...)."


class PrometheusError(SunwardError):
    """Prometheus gave no answer that can be used."""


class QueryError(PrometheusError):
    """Prometheus is there, and refuses this query."""


class _TooMuchError(QueryError):
    """The query loads or gives too much at once, so a shorter range may still work."""


class _TooLongError(Exception):
    """The answer is longer than any that is read."""


class Series(NamedTuple):
    """One series, by point. `present` tells an absent point from a NaN sample, as both are NaN."""

    labels: Mapping[str, str]
    values: Floats
    present: Bools


class Answer(NamedTuple):
    series: list[Series]
    warnings: list[str]


class _Address(NamedTuple):
    tls: bool
    host: str
    port: int
    prefix: str


class _Credentials(NamedTuple):
    """The request's headers that hold a secret, and each form that it could be echoed in."""

    headers: dict[str, str]
    secrets: tuple[str, ...] = ()

    def shown(self, text: str) -> str:
        """A server's text on one short line, with no secret and nothing for a terminal to obey."""
        for secret in filter(None, self.secrets):
            text = text.replace(secret, "***")
        line = " ".join(text[:500].split()) + ("..." if len(text) > 500 else "")
        return escape_controls(line).encode(errors="replace").decode()


@dataclass(frozen=True)
class Access:
    """Where Prometheus is, and what it takes to be let in.

    `basic_auth_file` holds user:password, and `cert_file` a client certificate with its key.
    """

    url: str
    token_file: Path | None = None
    basic_auth_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    timeout_s: float = 10

    def check(self) -> None:
        """Raise InputError for all that can be seen to be wrong without asking Prometheus."""
        address = _parse_url(self.url)
        if not 0 < self.timeout_s <= _LONGEST_TIMEOUT_S:
            raise InputError(
                "--prometheus-timeout",
                f"is {self.timeout_s:g}. Give seconds above 0 and up to {_LONGEST_TIMEOUT_S:,}.",
            )
        if self.token_file and self.basic_auth_file:
            raise InputError(
                "--prometheus-token-file and --prometheus-auth-file",
                "exclude each other. Give one.",
            )
        _read_credentials(self)
        if address.tls:
            _tls_context(self)
        elif self.ca_file or self.cert_file:
            raise InputError(
                "--prometheus-ca" if self.ca_file else "--prometheus-cert",
                f"is for TLS, which {self.url} does not use. Begin the URL with https://.",
            )

    def warnings(self) -> list[str]:
        address = _parse_url(self.url)
        if address.tls or _is_loopback(address.host):
            return []
        if not (self.token_file or self.basic_auth_file):
            return []
        secret = "token" if self.token_file else "password"
        return [
            f"The {secret} goes to {self.url} unencrypted, so anyone on the way can read it. "
            "Use an https:// URL."
        ]


def _parse_url(url: str) -> _Address:
    """The parts of a URL. No message repeats a bad one, since it may hold a secret."""

    def refuse(problem: str) -> NoReturn:
        raise InputError("--prometheus", problem) from None

    if "@" in url:
        refuse(
            "has credentials in its URL, where other users can see them. Put user:password in "
            "a file, and name that with --prometheus-auth-file."
        )
    if "?" in url or "#" in url:
        refuse(f"has a ? or a # in its URL. Give only the server's address, as in {_EXAMPLE_URL}.")
    malformed = f"is not an http:// or https:// URL. Give one such as {_EXAMPLE_URL}."
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        port = parts.port
    except ValueError:
        refuse(malformed)
    if parts.scheme not in ("http", "https") or not re.fullmatch(r"[\w.:%-]+", host):
        refuse(malformed)
    if port == 0 or " " in url or not url.isprintable():
        refuse(malformed)
    prefix = quote(parts.path.rstrip("/"), safe="/%:+,=")
    if api := re.search(r"/api/v1(/query|/query_range)?$", prefix):
        refuse(f"ends in {api[0]}, which Sunward adds by itself. Leave that out.")
    tls = parts.scheme == "https"
    return _Address(tls, host, port or (443 if tls else 80), prefix)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"


def _read_start(path: Path, flag: str) -> bytes:
    """The start of a file. It must be a plain file, since a pipe could be read only once."""
    try:
        with callers_rights():
            if path.exists() and not path.is_file():
                raise InputError(str(path), f"is not a plain file. Give {flag} one.")
            with path.open("rb") as file:
                return file.read(_MOST_SECRET_BYTES + 1)
    except OSError as error:
        raise InputError(
            str(path), f"cannot be read ({error.strerror}). Give {flag} a file that you may read."
        ) from None


def _read_secret(path: Path, flag: str, holds: str) -> str:
    content = _read_start(path, flag)
    fix = f"Put {holds} in it, alone on one line, for {flag}."
    try:
        # Windows PowerShell writes UTF-16 when output is sent to a file.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
    except UnicodeDecodeError:
        raise InputError(str(path), f"is not UTF-8 text. {fix}") from None
    text = text.removeprefix("\ufeff").strip("\r\n")
    if not text.strip():
        raise InputError(str(path), f"is empty. {fix}")
    if len(content) > _MOST_SECRET_BYTES or re.search(r"[\x00-\x1f\x7f]", text):
        raise InputError(str(path), f"holds more than one plain line. {fix}")
    return text


def _read_credentials(access: Access) -> _Credentials:
    if path := access.token_file:
        token = _read_secret(path, "--prometheus-token-file", "the token").strip()
        if not re.fullmatch(r"[!-~]+", token):
            raise InputError(
                str(path),
                "holds a space or a letter that no token has. Put only the token in it, without "
                "the word Bearer, for --prometheus-token-file.",
            )
        return _Credentials({"Authorization": f"Bearer {token}"}, (token,))
    if path := access.basic_auth_file:
        pair = _read_secret(path, "--prometheus-auth-file", "user:password")
        if ":" not in pair:
            raise InputError(
                str(path), "has no colon. Put user:password in it, for --prometheus-auth-file."
            )
        encoded = base64.b64encode(pair.encode()).decode()
        password = pair.partition(":")[2]
        return _Credentials({"Authorization": f"Basic {encoded}"}, (encoded, password))
    return _Credentials({})


def _tls_context(access: Access) -> ssl.SSLContext:
    """A context from the files as they are now, since certificates rotate as tokens do."""
    if access.ca_file:
        _read_start(access.ca_file, "--prometheus-ca")
    try:
        with callers_rights():
            context = ssl.create_default_context(cafile=access.ca_file)
    except OSError:
        raise InputError(
            str(access.ca_file),
            "holds no certificate. Give --prometheus-ca the authority's certificate, as PEM.",
        ) from None
    if access.cert_file:
        _read_start(access.cert_file, "--prometheus-cert")
        try:
            # With no password given, OpenSSL would wait for one to be typed.
            with callers_rights():
                context.load_cert_chain(access.cert_file, password="")
        except OSError:
            raise InputError(
                str(access.cert_file),
                "does not hold a certificate with its key. Give --prometheus-cert one PEM file "
                "with both, and no passphrase on the key.",
            ) from None
    return context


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
            raise _TooLongError
        return size


class _Reply(NamedTuple):
    status: int
    location: str
    body: bytearray


def _read_reply(connection: socket.socket, deadline: _Deadline) -> _Reply:
    reader = cast(socket.socket, _BoundedReader(connection, deadline))
    with http.client.HTTPResponse(reader, method="GET") as response:
        response.begin()
        zipped = response.getheader("Content-Encoding", "").lower() == "gzip"
        source = gzip.GzipFile(fileobj=response) if zipped else response
        body = bytearray()
        while block := source.read(1 << 18):
            body += block
            if len(body) > _MOST_ANSWER_BYTES:
                raise _TooLongError
        if response.length:
            raise http.client.IncompleteRead(b"")
        return _Reply(response.status, response.getheader("Location", ""), body)


class _Samples(NamedTuple):
    """One series as an answer has it, with only the points that are present."""

    labels: dict[str, str]
    seconds: Floats
    values: Floats


def _as_samples(found: dict[str, Any]) -> object:
    """Turn a series into arrays as soon as it is parsed, since its lists take ten times as much."""
    labels = found.get("metric")
    if not isinstance(labels, dict) or "histograms" in found:
        return found
    pairs = found["values"]
    if not all(isinstance(value, str) for value in labels.values()):
        raise ValueError("A label's value is not text.")
    if not isinstance(pairs, list) or set(map(type, pairs)) - {list} or set(map(len, pairs)) - {2}:
        raise ValueError("The samples are not pairs.")
    seconds = np.fromiter(map(itemgetter(0), pairs), np.float64, len(pairs))
    values = np.fromiter(map(float, map(itemgetter(1), pairs)), np.float64, len(pairs))
    return _Samples(labels, seconds, values)


def _parse_json(body: bytearray) -> dict[str, Any]:
    """The answer's object, which is empty if the answer is not one of Prometheus's."""
    with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
        document = json.loads(body, object_hook=_as_samples)
        if isinstance(document, dict):
            return document
    return {}


class _Range(NamedTuple):
    first_ms: int
    step_ms: int
    points: int

    def parameters(self) -> dict[str, str]:
        last_ms = self.first_ms + (self.points - 1) * self.step_ms
        # Prometheus rounds a step in seconds down, so that 1.001 would be 1000 ms.
        return {
            "start": f"{self.first_ms / 1000:.3f}",
            "end": f"{last_ms / 1000:.3f}",
            "step": f"{self.step_ms}ms",
        }


class Prometheus:
    """A Prometheus server. With a namespace, its name is resolved and reached from inside that."""

    def __init__(self, access: Access, namespace: Namespace | None = None) -> None:
        self._access = access
        self._namespace = namespace or Namespace()
        self._address = _parse_url(access.url)
        self.url = access.url.rstrip("/")

    def query_range(self, query: str, first_ms: int, step_ms: int, points: int) -> Answer:
        """The query's values at `first_ms + i * step_ms`, in Unix milliseconds.

        A long range takes several requests, and each of them has the whole time-out.
        """
        if step_ms < 1 or points < 1:
            raise ValueError("A range needs a step of 1 ms or more, and at least one point.")
        joined: dict[frozenset[tuple[str, str]], Series] = {}
        warnings: dict[str, None] = {}
        done = 0
        most_points = _MOST_POINTS
        while done < points:
            part = _Range(first_ms + done * step_ms, step_ms, min(most_points, points - done))
            try:
                found, warned = self._query_part(query, part)
            except _TooMuchError as error:
                if part.points == 1:
                    raise QueryError(str(error)) from None
                most_points = (part.points + 1) // 2
                continue
            warnings |= dict.fromkeys(warned)
            for samples in found:
                key = frozenset(samples.labels.items())
                if key not in joined:
                    self._require_room(len(joined) + 1, points)
                    absent = np.zeros(points, dtype=np.bool_)
                    joined[key] = Series(samples.labels, np.full(points, np.nan), absent)
                at = done + self._points_of(samples, part)
                joined[key].values[at] = samples.values
                joined[key].present[at] = True
            done += part.points
        return Answer(list(joined.values()), list(warnings)[:_MOST_WARNINGS])

    def _require_room(self, series: int, points: int) -> None:
        most = min(_MOST_SERIES, _MOST_VALUES // points)
        if series > most:
            raise QueryError(
                f"Prometheus at {self.url} gives more than {most:,} series for the query, which "
                f"is the most that Sunward takes for this range. {_NARROW}"
            )

    def _points_of(self, samples: _Samples, part: _Range) -> Ints:
        with np.errstate(all="ignore"):
            points = (np.rint(samples.seconds * 1000) - part.first_ms) / part.step_ms
        if not np.all((points == np.rint(points)) & (points >= 0) & (points < part.points)):
            raise PrometheusError(
                f"Prometheus at {self.url} gave samples at other times than those asked for. If "
                "a query frontend or a cache stands before it, stop that from aligning ranges "
                "with their step."
            )
        return np.asarray(points, dtype=np.int64)

    def _query_part(self, query: str, part: _Range) -> tuple[list[_Samples], list[str]]:
        try:
            credentials = _read_credentials(self._access)
            context = _tls_context(self._access) if self._address.tls else None
        except InputError as error:
            raise PrometheusError(
                f"Prometheus at {self.url} was not asked, since {error.source} {error.problem}"
            ) from None
        # With a time-out of its own, Prometheus does not work on for a client that has left.
        timeout = f"{max(1, round(self._access.timeout_s * 1000))}ms"
        parameters = {"query": query, **part.parameters(), "timeout": timeout}
        target = f"{self._address.prefix}/api/v1/query_range?"
        target += urlencode(parameters, errors="replace")
        try:
            reply = self._get(target, credentials, context)
        except _TooLongError:
            raise _TooMuchError(
                f"Prometheus at {self.url} gives an answer of more than "
                f"{_MOST_ANSWER_BYTES >> 20} MiB for the query. {_NARROW}"
            ) from None
        except (OSError, http.client.HTTPException, EOFError, zlib.error, ValueError) as error:
            raise PrometheusError(f"Prometheus at {self.url} {self._failure(error)}") from None
        document = _parse_json(reply.body)
        if reply.status != 200 or document.get("status") == "error":
            raise self._refusal(reply, document, credentials)
        return self._matrix(document, credentials)

    def _get(
        self, target: str, credentials: _Credentials, context: ssl.SSLContext | None
    ) -> _Reply:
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

    def _failure(self, error: Exception) -> str:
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

    def _refusal(
        self, reply: _Reply, document: dict[str, Any], credentials: _Credentials
    ) -> PrometheusError:
        start = f"Prometheus at {self.url}"
        reason = document.get("error")
        if not isinstance(reason, str):
            return PrometheusError(
                f"{start} answered with HTTP {reply.status}. {self._fix(reply, credentials)}"
            )
        shown = credentials.shown(reason).rstrip(".")
        if reply.status not in (400, 422):
            return PrometheusError(
                f"{start} answered with HTTP {reply.status} ({shown}). "
                + self._fix(reply, credentials)
            )
        if "too many samples" in reason:
            return _TooMuchError(
                f"{start} refuses the query: {shown}. Select fewer series or a shorter window, "
                "or raise its --query.max-samples."
            )
        return QueryError(f"{start} refuses the query: {shown}. Correct the query.")

    def _fix(self, reply: _Reply, credentials: _Credentials) -> str:
        if reply.status in (401, 403):
            if path := self._access.token_file or self._access.basic_auth_file:
                return f"It does not accept what {path} holds. Put valid credentials there."
            return "Give credentials with --prometheus-token-file or --prometheus-auth-file."
        if 300 <= reply.status < 400:
            # A login page's address can carry secrets of its own, before the host or in the query.
            place = re.sub(r"[^/]*@|(/api/v1/query_range)?([?#].*)?$", "", reply.location[:2000])
            return (
                f"It redirects to {credentials.shown(place) or 'another address'}, and Sunward "
                "follows no redirect. Give --prometheus the final address."
            )
        if reply.status == 400 and b"HTTPS" in reply.body:
            return "It speaks TLS, so begin the URL with https://."
        if reply.status in (414, 431):
            return "The query is too long for it. Shorten it, as with a recording rule."
        if reply.status == 429 or reply.status >= 500:
            return (
                "It may be starting or overloaded, so check its log. A slow query needs a longer "
                "--prometheus-timeout."
            )
        return "Check that --prometheus has its address, with the path prefix if it has one."

    def _matrix(
        self, document: dict[str, Any], credentials: _Credentials
    ) -> tuple[list[_Samples], list[str]]:
        match document:
            case {"status": "success", "data": {"resultType": "matrix", "result": list(result)}}:
                warnings = document.get("warnings") or []
                if any(isinstance(found, dict) and "histograms" in found for found in result):
                    raise QueryError(
                        f"Prometheus at {self.url} gives histograms for the query. Make numbers "
                        "of them, as with histogram_count or histogram_sum."
                    )
                if _is_list_of(result, _Samples) and _is_list_of(warnings, str):
                    return result, [credentials.shown(text) for text in warnings[:_MOST_WARNINGS]]
        raise PrometheusError(
            f"The answer from {self.url} is not Prometheus's JSON for a range. Check that "
            "--prometheus has its address, and not that of an exporter, Grafana or a login page."
        )


def _is_list_of(found: object, kind: type) -> bool:
    return isinstance(found, list) and all(isinstance(item, kind) for item in found)
