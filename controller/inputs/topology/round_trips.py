"""Reads `network.round_trips`: the measured round trip from each client to each server."""

import math
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from string import digits
from typing import NamedTuple

from common.errors import InputError, count, excerpt
from common.inputs.quantities import DELAY, Quantity, refuse_unit_column
from common.inputs.sheet import Column, Row, Sheet
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.topology.map import MAX_NAME_LENGTH
from controller.inputs.topology.stated import MAX_DELAY_MS
from controller.world.pairs import MAX_PATHS
from controller.world.sites import Origin, Site, site_key

_CLIENT = ("client", "clientsite", "from", "source", "src")
_SERVER = ("server", "serversite", "pool", "to", "target", "destination", "dst")
_ROUND_TRIP = Quantity(
    ("roundtrip", "roundtriptime", "rtt", "ping", "latency"),
    DELAY.unit,
    {**DELAY.factors, "msec": 1, "milliseconds": 1, "sec": 1000, "seconds": 1000},
    DELAY.choices,
)
_HEADINGS = "client, server and round_trip_ms"
# Two names that are this much alike may be one name, misspelt.
_LIKENESS = 0.8
_NO_DIGITS = str.maketrans("", "", digits)
# A pair is a client and a server, each by its `site_key`.
Pair = tuple[str, str]


class RoundTrips(NamedTuple):
    """A table's round trips, with NaN for a blank.

    `clients` and `servers` have each site of those columns by its key, with its first line there.
    """

    ms: dict[Pair, float]
    clients: dict[str, Site]
    servers: dict[str, Site]


def parse_round_trips(text: Text, declared: Mapping[str, Site], notes: Notes) -> RoundTrips:
    """Read the table. `declared` has the sites of the scenario, by which slips are told."""
    sheet = Sheet(text, most_rows=MAX_PATHS)
    header, positions = _headings(sheet)
    refuse_unit_column(text.source, header)
    notes.extend(text.notes)
    columns = sheet.columns(header, positions)
    sheet.note_left_out(header, positions, notes, f"The headings are {_HEADINGS}.")
    clients, servers, amounts = (columns[position] for position in positions)
    values = _ROUND_TRIP.read(amounts, notes)
    if (wrong := (values < 0) | (values > 2 * MAX_DELAY_MS)).any():
        row = int(wrong.argmax())
        problem = "is negative" if values[row] < 0 else f"is over {2 * MAX_DELAY_MS:,} ms"
        raise amounts.error(row, f"{problem}. Correct it, or leave the row out.")
    (client_keys, by_client), (server_keys, by_server) = _sites_in(clients), _sites_in(servers)
    lines: dict[Pair, int] = {}
    for row, pair in enumerate(zip(client_keys, server_keys, strict=True)):
        if pair in lines:
            problem = f"has a row for {excerpt(servers.cells[row])} on line {lines[pair]} already."
            raise clients.error(row, f"{problem} Keep one, such as their median.")
        lines[pair] = clients.lines[row]
    found = RoundTrips(dict(zip(lines, values.tolist(), strict=True)), by_client, by_server)
    _refuse_slips(found, declared)
    if blanks := sum(map(math.isnan, found.ms.values())):
        notes.add(f"A row with no round trip counts as left out: {count(blanks, 'row')}.")
    return found


def holds_round_trips(text: Text) -> bool:
    """Whether a text has the headings of clients and servers, which no map has."""
    try:
        return Sheet(text).header(_CLIENT, _SERVER) is not None
    except InputError:
        return False


def _headings(sheet: Sheet) -> tuple[Row, list[int]]:
    """The row of headings, and the positions of the client, the server and the round trip."""
    if header := sheet.header(_CLIENT, _SERVER):
        found = header.find(_CLIENT), header.find(_SERVER), _ROUND_TRIP.find(header.cells)
        if None not in found:
            return header, [position for position in found if position is not None]
    line = header.line if header else next((row.line for row in sheet.head), None)
    raise InputError(sheet.source, f"needs the headings {_HEADINGS}, and a row a pair.", line)


def _sites_in(column: Column) -> tuple[list[str], dict[str, Site]]:
    """The key of each cell's site, and the sites by those keys."""
    keys: dict[str, str] = {}
    sites: dict[str, Site] = {}
    cells = [cell.replace("\N{NO-BREAK SPACE}", " ") for cell in column.cells]
    for row, name in enumerate(cells):
        if name in keys:
            continue
        keys[name] = site_key(name)
        if not keys[name] or len(name) > MAX_NAME_LENGTH or not name.isprintable():
            problem = f"is no name. Give one of up to {MAX_NAME_LENGTH} characters, on one line."
            raise column.error(row, problem)
        sites.setdefault(keys[name], Site(name, Origin(column.source, column.lines[row])))
    return [keys[name] for name in cells], sites


def _refuse_slips(table: RoundTrips, declared: Mapping[str, Site]) -> None:
    """Refuse a name that is nearly another, and whose rows are just those that the other lacks.

    The table may bring sites of its own, so being unknown is not enough. Names that differ only
    in their digits, as `fra1` and `fra2` do, are taken for two sites.
    """
    named: dict[str, Site] = {}
    both = [*table.clients.items(), *table.servers.items()]
    for key, site in sorted(both, key=lambda entry: entry[1].origin):
        named.setdefault(key, site)
    uses = Counter(key for pair in table.ms for key in pair)
    settled = [*declared, *(key for key in named if uses[key] > 1 and key not in declared)]
    for key, site in named.items():
        if key in declared:
            continue
        others = settled if uses[key] == 1 else declared
        bare = key.translate(_NO_DIGITS)
        unlike = [other for other in others if other.translate(_NO_DIGITS) != bare]
        for other in get_close_matches(key, unlike, n=1, cutoff=_LIKENESS):
            if _could_be_one(table, key, other):
                meant = (declared.get(other) or named[other]).name
                raise site.error(
                    f"is not a known site. Did you mean {meant!r}? If it is a site of its own, "
                    "list it in network.sites or under [sites]."
                )


def _could_be_one(table: RoundTrips, key: str, other: str) -> bool:
    """Whether no pair would have two rows if one site took the other's name."""
    pairs = [(key, server) for server in table.servers] + [(end, key) for end in table.clients]
    return not any(
        (other if client == key else client, other if server == key else server) in table.ms
        for client, server in pairs
        if (client, server) in table.ms
    )
