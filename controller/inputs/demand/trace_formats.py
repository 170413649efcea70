"""Files of requests: tables, access logs, and the layouts of webcachesim and Wikimedia."""

import re
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from common.errors import InputError, count, excerpt
from common.inputs.cells import distinct
from common.inputs.clock import HOUR, Clock
from common.inputs.headings import SITE, label
from common.inputs.limits import MAX_ROWS
from common.inputs.quantities import Quantity
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from common.notes import Notes

_SECONDS = (
    dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "microseconds"), 1e-6)
    | dict.fromkeys(("ns", "nanoseconds"), 1e-9)
    | dict.fromkeys(("min", "minute", "minutes"), 60.0)
    | dict.fromkeys(("h", *HOUR), 3600.0)
    | dict.fromkeys(("d", "day", "days"), 86_400.0)
)
ELAPSED = Quantity(
    ("time", "timestamp", "datetime", "ts", "relativeunix", ""),
    "s",
    _SECONDS,
    "ns, ms, s, min, h or days",
)
_ADDRESS = ("ip", "clientip", "address", "remoteaddr", "remotehost", "user", "userid")
_WIKIMEDIA_CONTENT = ("hashedpathquery", "hashedhostpathquery")
_WIKIMEDIA_OTHERS = ("imagetype", "timefirstbyte")
_CONTENT = (
    *("content", "contentid", "item", "itemid", "object", "objectid", "objid"),
    *("url", "uri", "path", "requesturi", *_WIKIMEDIA_CONTENT),
)
_SIZE = ("size", "bytes", "responsesize", "objsize", "objectsize")
_METHOD = ("method", "httpmethod", "requestmethod", "verb")
_STATUS = ("status", "statuscode", "httpstatus", "responsecode", "response", "code")
_HOST = ("host", "vhost", "virtualhost", "httphost", "hostname", "domain", "servername")
_SIZES_NOTE = "Its sizes are not used: every content has demand.content_bytes."
# This matches the Common Log Format. A virtual host may come before it, and a referrer and an agent
# after it.
_LOGGED = re.compile(
    r"(?:(\S+) (?=[^\s-]\S* - [^\[\s]))?(\S+) \S+ [^\[]{1,200} \[([^\]]{1,40})\] "
    r'"([^ "]*+) ?([^ "\\]*+(?:\\.[^ "\\]*+)*+)(?:[^"\\]|\\.)*+" (\d{3}) '
)
_WEBCACHESIM = re.compile(r"\s*(\d+(?:\.\d+)?)[ \t]+(-?\d+)[ \t]+\d+(?:\s|$)")


@dataclass(frozen=True)
class RequestLog:
    """The columns of a file of requests.

    `columns` are those of the `clock`, or with no clock one column of elapsed time. `anonymous`
    clients are addresses or users, and are not meant to be routers.
    """

    columns: Mapping[int, Column]
    clock: Clock | None
    contents: Column
    clients: Column | None = None
    anonymous: bool = False
    notes: tuple[str, ...] = ()


def parse_requests(text: Text) -> RequestLog:
    first = next(line for line in text.lines() if line.strip())
    if _LOGGED.match(first.lstrip()):
        return _from_access_log(text)
    if _WEBCACHESIM.match(first):
        times, contents = _matched(
            text, _WEBCACHESIM, ("seconds", "id"), "a time, an ID and a size"
        )
        return RequestLog({0: times}, None, contents, notes=(_SIZES_NOTE,))
    sheet = Sheet(text)
    for header in sheet.head:
        content = header.find(_CONTENT)
        if content is not None and (found := _table(sheet, header, content)):
            return found
    raise InputError(
        text.source,
        "is not an access log, or a trace of webcachesim or Wikimedia. "
        "A table needs the headings time and content, and may have client.",
    )


def _table(sheet: Sheet, header: Row, content: int) -> RequestLog | None:
    clock = Clock.find(sheet, header)
    elapsed = ELAPSED.find(header.cells)
    if elapsed is not None and (clock is None or clock.positions.keys() <= {"time", "zone"}):
        dated = any(":" in row[elapsed] for row in sheet.below(header)[:10])
        if clock is None or clock.positions["time"] == elapsed or not clock.by_values:
            clock = (clock or Clock({"time": elapsed})) if dated else None
    if clock:
        timing = list(clock.positions.values())
    elif elapsed is not None:
        timing = [elapsed]
    else:
        return None
    if (counts := header.find(["count", "requests", "hits"])) is not None:
        problem = f"has a column {excerpt(header[counts])}. Give a row for each request."
        raise InputError(sheet.source, problem, header.line)
    named, address = header.find(["client", *SITE]), header.find(_ADDRESS)
    method, status, host = header.find(_METHOD), header.find(_STATUS), header.find(_HOST)
    if address is None and header.find(["logname"]) is not None:
        # Among the fields of an access log, `host` is the client's address.
        address, host = host, None
    if status is not None and not any(row[status].isdigit() for row in sheet.below(header)):
        # The column holds no HTTP statuses, but words such as a cache's HIT and MISS.
        status = None
    client = address if named is None else named
    columns = sheet.columns(header, [*timing, content, client, method, status, host])
    notes = Notes()
    if header.find(_SIZE) is not None:
        notes.add(_SIZES_NOTE)
    sheet.note_left_out(
        header, columns, notes, expected=lambda cell: label(cell) in (*_SIZE, *_WIKIMEDIA_OTHERS)
    )
    clients, methods, statuses, hosts = (
        None if place is None else columns[place] for place in (client, method, status, host)
    )
    times = {place: columns[place] for place in timing}
    logged = RequestLog(times, clock, columns[content], clients, named is None, tuple(notes))
    return _cacheable(_by_host(logged, hosts), methods, statuses)


def _from_access_log(text: Text) -> RequestLog:
    names = ("host", "address", "time", "method", "url", "status")
    hosts, addresses, times, methods, urls, statuses = _matched(
        text, _LOGGED, names, "a line of an access log"
    )
    logged = RequestLog({0: times}, Clock({"time": 0}), urls, addresses, True, (_SIZES_NOTE,))
    return _cacheable(_by_host(logged, hosts), methods, statuses)


def _by_host(logged: RequestLog, hosts: Column | None) -> RequestLog:
    """Prefix each path with its host, if there are several hosts. Ports do not count."""
    written, of_row = distinct(hosts.cells if hosts else ())
    names = [re.sub(r":\d+$", "", host).casefold() for host in written]
    if len(set(names)) < 2:
        return logged
    paths = zip(of_row.tolist(), logged.contents.cells, strict=True)
    contents = replace(logged.contents, cells=[path and f"{names[n]} {path}" for n, path in paths])
    note = f"Its {len(set(names))} hosts each have their own contents."
    return replace(logged, contents=contents, notes=(*logged.notes, note))


def _cacheable(logged: RequestLog, methods: Column | None, statuses: Column | None) -> RequestLog:
    """The log with only the GET requests that succeeded."""
    kept = np.ones(len(logged.contents.cells), dtype=bool)
    if methods:
        names, of_row = distinct(methods.cells)
        kept &= np.array([name.upper() == "GET" for name in names])[of_row]
    if statuses:
        kept &= ~(statuses.numbers() >= 400)
    if kept.all():
        return logged
    if not kept.any():
        problem = "has no GET request that succeeded. Give another log."
        raise InputError(logged.contents.source, problem)
    rows = np.flatnonzero(kept)
    note = f"Left out {count(len(kept) - len(rows), 'request')} that failed or were no GET."
    return replace(
        logged,
        columns={place: column.take(rows) for place, column in logged.columns.items()},
        contents=logged.contents.take(rows),
        clients=logged.clients and logged.clients.take(rows),
        notes=(*logged.notes, note),
    )


def _matched(text: Text, form: re.Pattern[str], names: tuple[str, ...], what: str) -> list[Column]:
    """A column for each group of a pattern that every line must match."""
    lines = array("l")
    cells: list[list[str]] = [[] for _ in names]
    for number, line in enumerate(map(str.strip, text.lines()), start=1):
        if not line:
            continue
        if not (found := form.match(line)):
            raise InputError(text.source, f"{excerpt(line)} is not {what}. Remove it.", number)
        if len(lines) == MAX_ROWS:
            problem = f"has over {MAX_ROWS:,} rows, which is the limit. Shorten it."
            raise InputError(text.source, problem, number)
        lines.append(number)
        for column, cell in zip(cells, found.groups(""), strict=True):
            column.append(cell)
    return [
        Column(text.source, name, lines, texts, ".")
        for name, texts in zip(names, cells, strict=True)
    ]
