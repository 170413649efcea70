"""The cells of a long column, in little more memory than their text takes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import overload

import numpy as np

from common.arrays import Ints

CHUNK_ROWS = 500
BETWEEN = "\x00"  # NUL can separate cells, as `decode` refuses text that holds it.


class PackedCells(Sequence[str]):
    """A column's cells, kept as one string for each chunk of rows.

    Every chunk but the last must have CHUNK_ROWS cells.
    """

    def __init__(self) -> None:
        self.chunks: list[str] = []
        self._length = 0
        self._opened: tuple[int, list[str]] = -1, []

    def add_chunk(self, cells: list[str]) -> None:
        self.chunks.append(BETWEEN.join(cells))
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(chunk.split(BETWEEN) for chunk in self.chunks)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[row] for row in range(self._length)[index]]
        chunk, place = divmod(range(self._length)[index], CHUNK_ROWS)
        if self._opened[0] != chunk:
            self._opened = chunk, self.chunks[chunk].split(BETWEEN)
        return self._opened[1][place]


def joined(cells: Iterable[str]) -> Iterable[str]:
    """The cells in chunks, each joined by BETWEEN, so that a chunk can be searched at once."""
    if isinstance(cells, PackedCells):
        return cells.chunks
    rest = iter(cells)
    return map(BETWEEN.join, iter(lambda: list(islice(rest, CHUNK_ROWS)), []))


def distinct(texts: Iterable[str]) -> tuple[list[str], Ints]:
    """The distinct texts in order of appearance, and each row's position among them."""
    positions: defaultdict[str, int] = defaultdict(count().__next__)
    of_row = np.fromiter(map(positions.__getitem__, texts), np.int64)
    return list(positions), of_row
