"""Requests from a user's trace, which repeats after its last hour."""

import ipaddress
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from agents.content import MAX_CATALOGUE
from common.arrays import Floats, Ints
from common.errors import InputError, count
from common.inputs.cells import distinct
from common.inputs.sheet import Column
from common.inputs.text import Text
from controller.inputs.demand.trace_formats import Logged, parse_requests
from controller.inputs.demand.trace_timing import time_requests
from controller.inputs.topology.names import RouterNames
from controller.scenario.model import Scenario
from controller.world.demand.forecast import PAST_HOURS, from_the_past
from controller.world.demand.requests import Forecast, Requests, request_ids
from weather.forecasts import Method


class RecordedDemand:
    sampled = False

    def __init__(self, text: Text, clients: Sequence[str], scenario: Scenario) -> None:
        logged, seed = parse_requests(text), scenario.demand.seed
        self.notes = [*text.notes]
        self._timing = time_requests(logged, scenario, self.notes)
        order = np.argsort(self._timing.hours, kind="stable")
        self._hours = self._timing.hours[order].astype(np.int64)
        self._clients = _clients(logged, clients, seed, self.notes)[order]
        self._items = _items(logged.contents, order, self.notes)
        self.notes += logged.notes
        warmup = scenario.weather.warmup_hours
        if (
            max(scenario.demand.warmup_hours, 24 if warmup == "auto" else warmup)
            > self._timing.begun
        ):
            self.notes.append(
                "It has no requests from before it begins, so those hours of warm-up are empty."
            )
        self._client_count, self._seed = len(clients), seed
        self.catalogue = int(self._items.max())
        self._counts = lru_cache(maxsize=2 * PAST_HOURS)(self._count)
        self._popularity = lru_cache(maxsize=4)(self._shares)

    def actual(self, hour: int) -> Forecast:
        return Forecast(self._counts(hour), self._popularity(range(hour, hour + 1)))

    def forecast(self, method: Method, now: int, hour: int) -> Forecast:
        now = min(now, hour)
        seen = range(self._timing.period) if method == "perfect" else self._past(now)
        return Forecast(self.ahead(method, now, hour - now + 1)[-1], self._popularity(seen))

    def ahead(self, method: Method, now: int, hours: int) -> Floats:
        span = range(now, now + hours) if method == "perfect" else self._past(now)
        counts = np.array([*map(self._counts, span)]).reshape(-1, self._client_count)
        return counts if method == "perfect" else from_the_past(method, counts, hours)

    def played(self, hour: int) -> Ints:
        return self._counts(hour).astype(np.int64)

    def requests(self, hour: int) -> Iterator[Requests]:
        rows = self._rows(hour)
        ids = request_ids(self._seed, hour, 0, rows.stop - rows.start)
        yield Requests(ids, self._clients[rows], self._items[rows])

    def _past(self, now: int) -> range:
        return range(max(now - PAST_HOURS, -self._timing.begun), now)

    def _count(self, hour: int) -> Floats:
        counts = np.bincount(self._clients[self._rows(hour)], minlength=self._client_count)
        return counts.astype(np.float64)

    def _shares(self, hours: range) -> Floats:
        """Of each item in those hours. With no request in them, none is ahead of another."""
        whole = len(hours) >= self._timing.period
        items = (
            self._items
            if whole
            else np.concatenate(
                [self._items[:0], *(self._items[self._rows(hour)] for hour in hours)]
            )
        )
        if not len(items):
            return np.full(self.catalogue, 1 / self.catalogue)
        return np.bincount(items, minlength=self.catalogue + 1)[1:] / len(items)

    def _rows(self, hour: int) -> slice:
        if hour < -self._timing.begun:  # its end does not come before its start
            return slice(0, 0)
        hour = int(self._timing.of_run(hour))
        return slice(*np.searchsorted(self._hours, [hour, hour + 1]).tolist())


def _clients(logged: Logged, clients: Sequence[str], seed: int, notes: list[str]) -> Ints:
    """Each request's client. An address keeps to one, and the busiest are dealt out first."""
    random, everyone = np.random.default_rng([seed, 2]), count(len(clients), "client")
    if (column := logged.clients) is None:
        notes.append(f"Names no client, so demand.seed spreads its requests over the {everyone}.")
        return random.permutation(len(logged.contents.cells)) % len(clients)
    names, (cells, of_row) = RouterNames(clients, "client in this scenario"), distinct(column.cells)
    _, first_rows, uses = np.unique(of_row, return_index=True, return_counts=True)
    found, strangers = np.zeros(len(cells), dtype=np.int64), []
    for cell in np.argsort(-uses, kind="stable").tolist():
        if cells[cell] not in names and (logged.anonymous or _is_address(cells[cell])):
            strangers.append(cell)
        else:
            found[cell] = names.number(column, first_rows[cell])
    found[strangers] = np.resize(random.permutation(len(clients)), len(strangers))
    if strangers:
        notes.append(
            f"demand.seed spreads its addresses, {len(strangers)} in all, over the {everyone}."
        )
    return found[of_row]


def _is_address(cell: str) -> bool:
    try:
        ipaddress.ip_address(cell)
    except ValueError:
        return False
    return True


def _items(column: Column, order: Ints, notes: list[str]) -> Ints:
    """In that order. IDs from 1 up are kept.

    Any other names are numbered as they first appear, since a rank would tell of later hours.
    """
    if "" in column.cells:
        raise column.error(column.cells.index(""), "is empty. Name the content.")
    try:
        return column.numbers_within(1, MAX_CATALOGUE, whole=True).astype(np.int64)[order]
    except InputError as error:
        notes.append(
            f"Contents are numbered as they appear, as line {error.line} has a name and not an ID."
        )
        _, first, of_row = np.unique(
            distinct(column.cells)[1][order], return_index=True, return_inverse=True
        )
        return np.asarray(np.argsort(np.argsort(first))[of_row] + 1)
