"""Range queries to Prometheus's HTTP API."""

import http.client
import json
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np

from agents.namespace import Namespace
from common.arrays import Bools, Floats, Ints
from common.errors import InputError, SunwardError
from controller.backends.services.prometheus_access import (
    Access,
    Credentials,
    parse_url,
    read_credentials,
    tls_context,
)
from controller.backends.services.prometheus_connection import (
    Connection,
    Reply,
    TooLongError,
)

# Prometheus refuses a longer range, and no flag changes that.
_MOST_POINTS = 11_000
_MOST_SERIES = 20_000
# A series takes nine bytes for each point of the range, whether the point is present or not.
_MOST_VALUES = 100_000_000
_MOST_WARNINGS = 20
_NARROW = "Select fewer series, or add them up, as in sum by (site) (...)."


class PrometheusError(SunwardError):
    """Prometheus gave no answer that can be used."""


class QueryError(PrometheusError):
    """Prometheus is there, and refuses this query."""


class _TooMuchError(QueryError):
    """The query loads or gives too much at once, so a shorter range may still work."""


class Series(NamedTuple):
    """One series, by point. `present` tells an absent point from a NaN sample, as both are NaN."""

    labels: Mapping[str, str]
    values: Floats
    present: Bools


class Answer(NamedTuple):
    series: list[Series]
    warnings: list[str]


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
        self._connection = Connection(access, namespace or Namespace())
        self._address = parse_url(access.url)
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
            credentials = read_credentials(self._access)
            context = tls_context(self._access) if self._address.tls else None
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
            reply = self._connection.get(target, credentials, context)
        except TooLongError as error:
            problem = f"Prometheus at {self.url} gives {error} for the query."
            raise _TooMuchError(f"{problem} {_NARROW}") from None
        except (OSError, http.client.HTTPException, EOFError, zlib.error, ValueError) as error:
            failure = self._connection.failure(error)
            raise PrometheusError(f"Prometheus at {self.url} {failure}") from None
        document = _parse_json(reply.body)
        if reply.status != 200 or document.get("status") == "error":
            raise self._refusal(reply, document, credentials)
        return self._matrix(document, credentials)

    def _refusal(
        self, reply: Reply, document: dict[str, Any], credentials: Credentials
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

    def _fix(self, reply: Reply, credentials: Credentials) -> str:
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
        self, document: dict[str, Any], credentials: Credentials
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
