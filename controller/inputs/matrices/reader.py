"""Reads the traffic matrices of a file, a folder or a topohub name."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from common.arrays import Floats, Ints
from common.errors import InputError, count
from common.inputs.text import files_in, read_text
from common.notes import Notes
from common.units import SECONDS_PER_HOUR
from controller.inputs.matrices.formats import AMOUNT, Rows, parse_rows, topohub_rows
from controller.inputs.matrices.timing import DistinctTimes, hours_covered, hours_into_run
from controller.inputs.topology.map import Map
from controller.inputs.topology.names import RouterNames
from controller.scenario.model import Scenario
from controller.scenario.sections import is_topohub_name
from controller.world.matrices import Matrices

MAX_MIB = 256
MAX_RATES = 20_000_000
MAX_PAIRS = 1_000_000
MAX_MBIT_S = 1e15


def read_matrices(source: str, scenario: Scenario, found: Map, notes: Notes) -> Matrices:
    with notes.merging():
        collector = _RateCollector(source, list(found.nodes), notes)
        for rows in _batches(source, found, notes):
            collector.add(rows)
        pairs, mbit_s, starts = collector.table(scenario)
    mbit_s *= scenario.traffic.scale
    if starts is not None and len(starts) > 1:
        return Matrices(pairs, mbit_s, starts, hours_covered(source, starts, scenario, notes))
    if len(mbit_s) > 1:
        notes.add(f"Its {len(mbit_s)} matrices have no times, so each counts in every hour.")
    elif starts is not None:
        notes.add("Has one matrix, which holds in every hour.")
    return Matrices(pairs, mbit_s)


def _batches(source: str, found: Map, notes: Notes) -> Iterator[Rows]:
    if is_topohub_name(source):
        yield topohub_rows(source)
        return
    names_by_key = {node.key: name for name, node in found.nodes.items()}
    for path in files_in(Path(source), "matrix"):
        text = read_text(path, MAX_MIB)
        notes.extend(text.notes)
        yield from parse_rows(text, names_by_key)


class _RateCollector:
    """Collects batches of rows as numbers. A row's time, or else its file, says its matrix."""

    def __init__(self, source: str, names: list[str], notes: Notes) -> None:
        self._source = source
        self._notes = notes
        self._names = RouterNames(names)
        self._size = len(names)
        self._parts: dict[DistinctTimes | str, list[tuple[Ints, Ints, Floats]]] = {}
        self._times: dict[tuple[object, ...], DistinctTimes] = {}
        self._first: Rows | None = None
        self._rows = 0

    def add(self, rows: Rows) -> None:
        if not rows.rates.cells:
            self._notes.add(f"Left out {Path(rows.rates.source).name}, which has no demands.")
            return
        first = self._first = self._first or rows
        if (bool(rows.times), bool(rows.clock)) != (bool(first.times), bool(first.clock)):
            problem = f"and {first.rates.source} must both have times, or neither, and of one kind."
            raise InputError(rows.rates.source, f"{problem} Move one out.")
        rates = AMOUNT.read(rows.rates, self._notes)
        if (wrong := ~((rates >= 0) & (rates <= MAX_MBIT_S))).any():
            raise rows.rates.error(int(wrong.argmax()), "must be a rate of 0 or more. Correct it.")
        self._notes.extend(rows.notes)
        self._rows += len(rates)
        self._require(self._rows, MAX_RATES, "rates")
        pairs = self._names.numbers(rows.sources) * self._size + self._names.numbers(rows.targets)
        group: DistinctTimes | str = rows.rates.source
        numbers = np.zeros(len(pairs), np.int64)
        if rows.times:
            headings = tuple(column.name for column in rows.times.values())
            group = self._times.setdefault(
                headings, DistinctTimes(self._source, rows.clock, rows.times)
            )
            numbers = group.numbers(rows.times)
        self._parts.setdefault(group, []).append((numbers, pairs, rates))

    def table(self, scenario: Scenario) -> tuple[Ints, Floats, Floats | None]:
        """The pairs, the rates by matrix and pair, and each matrix's start if it has one."""
        if self._first is None:
            raise InputError(self._source, "has no demands. Give a file with a traffic matrix.")
        matrices, pairs, rates, starts = self._in_order(scenario)
        length = int(matrices.max()) + 1
        to_itself = pairs // self._size == pairs % self._size
        if loops := int((to_itself & (rates > 0)).sum()):
            self._notes.add(f"Left out {count(loops, 'rate')} from a router to itself.")
        kept = (rates > 0) & ~to_itself & (matrices >= 0)
        if not kept.any():
            raise InputError(self._source, "has no traffic between two routers. Add some.")
        codes = np.unique(pairs[kept])
        ends = np.column_stack(np.divmod(codes, self._size))
        self._require(
            len(set(ends[:, 0])) * len(set(ends[:, 1])), MAX_PAIRS, "senders times receivers"
        )
        self._require(length * len(codes), MAX_RATES, "matrices times pairs")
        cells = matrices[kept] * len(codes) + codes.searchsorted(pairs[kept])
        mbit_s = np.bincount(cells, rates[kept], length * len(codes)).astype(np.float64)
        if repeats := len(cells) - np.count_nonzero(mbit_s):
            self._notes.add(
                f"Added {count(int(repeats), 'rate')} to others of the same pair and time."
            )
        return ends, mbit_s.reshape(length, -1), starts

    def _in_order(self, scenario: Scenario) -> tuple[Ints, Ints, Floats, Floats | None]:
        """Each row's matrix or -1 if it is left out, its pair and its rate, and the starts."""
        found = []
        for number, group in enumerate(list(self._parts)):
            numbers, pairs, rates = map(np.concatenate, zip(*self._parts.pop(group), strict=True))
            if isinstance(group, DistinctTimes):
                times, kept = group.seconds(
                    numbers, pairs, scenario.weather.utc_offset, self._notes
                )
                found.append((times[kept], pairs[kept], rates[kept]))
            else:
                found.append((numbers + number, pairs, rates))
        times, pairs, rates = map(np.concatenate, zip(*found, strict=True))
        if not self._times:
            return times, pairs, rates, None
        if not len(times):
            raise InputError(self._source, "has only 29 February, which the replayed year lacks.")
        moments, of_row = np.unique(times, return_inverse=True)
        hours = moments / SECONDS_PER_HOUR
        if self._first and self._first.clock:
            hours = hours_into_run(moments, scenario, self._notes)
        starts = np.unique(hours[~np.isnan(hours)])
        matrix_of_moment = np.where(np.isnan(hours), -1, starts.searchsorted(hours))
        return matrix_of_moment[of_row], pairs, rates, starts

    def _require(self, number: int, most: int, what: str) -> None:
        if number > most:
            problem = f"has {number:,} {what}, and the limit is {most:,}. Give a part of it."
            raise InputError(self._source, problem)
