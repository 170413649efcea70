"""Finding the routers that the cells of a table name."""

from collections.abc import Sequence

import numpy as np

from common.arrays import Ints
from common.errors import suggest
from common.inputs.cells import distinct
from common.inputs.sheet import Column


class RouterNames:
    """Finds routers by name. Case matters only if it tells two apart. `kind` is for messages."""

    def __init__(self, names: Sequence[str], kind: str = "router on the map") -> None:
        self._names = names
        self._kind = kind
        self._numbers = {name.casefold(): number for number, name in enumerate(names)}
        self._numbers |= {name: number for number, name in enumerate(names)}

    def __contains__(self, name: str) -> bool:
        return name in self._numbers or name.casefold() in self._numbers

    def number(self, column: Column, row: int) -> int:
        name = column.cells[row]
        found = self._numbers.get(name, self._numbers.get(name.casefold()))
        if found is None:
            raise column.error(row, f"is not a {self._kind}. {suggest(name, self._names)}")
        return found

    def numbers(self, column: Column) -> Ints:
        _, of_row = distinct(column.cells)
        _, first_rows = np.unique(of_row, return_index=True)
        return np.array([self.number(column, row) for row in first_rows.tolist()], np.int64)[of_row]
