"""Reads a trace of requests: who makes each, for which content, and in which hour of the run."""

import ipaddress
from collections.abc import Sequence

import numpy as np

from agents.content import MAX_CATALOGUE
from common.arrays import Ints
from common.errors import InputError, count
from common.inputs.cells import distinct
from common.inputs.sheet import Column
from common.inputs.text import Text
from common.notes import Notes
from controller.inputs.demand.trace_formats import RequestLog, parse_requests
from controller.inputs.demand.trace_timing import time_requests
from controller.inputs.topology.names import RouterNames
from controller.scenario.model import Scenario
from controller.world.demand.recorded import RecordedDemand


def parse_recorded_demand(
    text: Text, clients: Sequence[str], scenario: Scenario, notes: Notes
) -> RecordedDemand:
    logged = parse_requests(text)
    seed = scenario.demand.seed
    notes.extend(text.notes)
    timing = time_requests(logged, scenario, notes)
    order = np.argsort(timing.hours, kind="stable")
    request_clients = _clients(logged, clients, seed, notes)[order]
    items = _items(logged.contents, order, notes)
    notes.extend(logged.notes)
    warmup = scenario.weather.warmup_hours
    if max(scenario.demand.warmup_hours, 24 if warmup == "auto" else warmup) > timing.begun:
        notes.add("It has no requests from before it begins, so those hours of warm-up are empty.")
    in_order = timing._replace(hours=timing.hours[order])
    return RecordedDemand(in_order, request_clients, items, len(clients), scenario)


def _clients(logged: RequestLog, clients: Sequence[str], seed: int, notes: Notes) -> Ints:
    """Each request's client. An address keeps one client, and the busiest are dealt out first."""
    random = np.random.default_rng([seed, 2])
    everyone = count(len(clients), "client")
    if (column := logged.clients) is None:
        notes.add(f"Names no client, so demand.seed spreads its requests over the {everyone}.")
        return random.permutation(len(logged.contents.cells)) % len(clients)
    names = RouterNames(clients, "client in this scenario")
    cells, of_row = distinct(column.cells)
    _, first_rows, uses = np.unique(of_row, return_index=True, return_counts=True)
    found = np.zeros(len(cells), dtype=np.int64)
    addresses = []
    for cell in np.argsort(-uses, kind="stable").tolist():
        if cells[cell] not in names and (logged.anonymous or _is_address(cells[cell])):
            addresses.append(cell)
        else:
            found[cell] = names.number(column, first_rows[cell])
    found[addresses] = np.resize(random.permutation(len(clients)), len(addresses))
    if addresses:
        notes.add(
            f"demand.seed spreads its addresses, {len(addresses)} in all, over the {everyone}."
        )
    return found[of_row]


def _is_address(cell: str) -> bool:
    try:
        ipaddress.ip_address(cell)
    except ValueError:
        return False
    return True


def _items(column: Column, order: Ints, notes: Notes) -> Ints:
    """Each request's content as a number, with the requests in `order`.

    IDs from 1 up are kept. Any other names are numbered as they first appear, since a rank by
    popularity would tell of later hours.
    """
    if "" in column.cells:
        raise column.error(column.cells.index(""), "is empty. Name the content.")
    try:
        return column.numbers_within(1, MAX_CATALOGUE, whole=True).astype(np.int64)[order]
    except InputError as error:
        notes.add(
            f"Contents are numbered as they appear, as line {error.line} has a name and not an ID."
        )
        _, first, of_row = np.unique(
            distinct(column.cells)[1][order], return_index=True, return_inverse=True
        )
        return np.asarray(np.argsort(np.argsort(first))[of_row] + 1)
