"""Plain values and numpy arrays as JSON text, from which they come back exactly as they were.

JSON has numbers, text, booleans and null. Every other value is an object with one key:

    {"list": [VALUE, ...]}               {"array": [DTYPE, SHAPE, BASE64]}
    {"tuple": [VALUE, ...]}              {"scalar": [DTYPE, BASE64]}
    {"dict": [[KEY, VALUE], ...]}        {"same": NUMBER}

A list, a dict or an array that is reached twice must come back as one, or a write into it would be
seen at only one of its places. So those are numbered from 0 as each ends, and `same` names one.

The controller's state holds such text, so a change here needs a new version of that format.
"""

import base64
import json
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.errors import excerpt

# Every value counts this much besides its text or its data, as a number does in an array.
_VALUE_BYTES = 8
_MOST_DEPTH = 32
# These are numpy's letters for booleans, numbers and text.
_PLAIN_KINDS = "biufcU"
_WHAT_IS_PLAIN = "Keep only numbers, text, booleans, None, lists, tuples, dicts and numpy arrays."
_FOR_A_VIEW = "A view would come back apart from its array, so keep its index, or a .copy()."


class NotPlainError(ValueError):
    """A value cannot be written. `place` has the subscripts that lead to the part at fault."""

    place = ""


class TooLargeError(ValueError):
    pass


def to_text(value: object, most_bytes: int) -> str:
    """Write a value whose arrays, text and other parts add up to at most `most_bytes`."""
    return json.dumps(_Writer(most_bytes).written(value, 0), separators=(",", ":"))


def from_text(text: str) -> Any:
    return json.loads(text, object_hook=partial(_read, []))


class _Writer:
    """Goes by exact types, since a subclass such as `defaultdict` would come back as its base."""

    def __init__(self, most_bytes: int) -> None:
        self._bytes_left = most_bytes
        self._numbers: dict[int, int] = {}
        self._viewed: set[int] = set()

    def written(self, value: Any, depth: int) -> object:
        kind = type(value)
        self._count(_VALUE_BYTES + (len(value) if kind is str else 0))
        if value is None or kind in (float, int, bool, str):
            return value
        if isinstance(value, np.generic):
            return {"scalar": self._type_and_data(np.asarray(value))}
        if depth == _MOST_DEPTH:
            raise NotPlainError(f"holds itself, or is nested over {_MOST_DEPTH} deep. Flatten it.")
        if kind is tuple:
            return {"tuple": self._each(enumerate(value), depth)}
        if id(value) in self._numbers:
            return {"same": self._numbers[id(value)]}
        written = self._mutable(value, depth)
        self._numbers[id(value)] = len(self._numbers)
        return written

    def _mutable(self, value: Any, depth: int) -> object:
        kind = type(value)
        if kind is list:
            return {"list": self._each(enumerate(value), depth)}
        if kind is dict:
            keys = self._each(((key, key) for key in value), depth)
            return {"dict": list(zip(keys, self._each(value.items(), depth), strict=True))}
        if kind is np.ndarray:
            if id(value) in self._viewed or id(value.base) in self._numbers:
                raise NotPlainError(f"shares its data with another array there. {_FOR_A_VIEW}")
            self._viewed.add(id(value.base))
            dtype, data = self._type_and_data(value)
            return {"array": [dtype, value.shape, data]}
        is_random = isinstance(value, np.random.Generator)
        fix = "Keep its bit_generator.state." if is_random else _WHAT_IS_PLAIN
        raise NotPlainError(f"is of the type {kind.__name__}. {fix}")

    def _each(self, parts: Iterable[tuple[object, object]], depth: int) -> list[object]:
        written = []
        for subscript, part in parts:
            try:
                written.append(self.written(part, depth + 1))
            except NotPlainError as error:
                shown = excerpt(subscript) if isinstance(subscript, str) else str(subscript)[:40]
                error.place = f"[{shown}]{error.place}"[:100]
                raise
        return written

    def _type_and_data(self, array: NDArray[Any]) -> tuple[str, str]:
        if array.dtype.kind not in _PLAIN_KINDS:
            raise NotPlainError(f"has the dtype {array.dtype}. Use booleans, numbers or text.")
        self._count(array.nbytes)
        return array.dtype.str, base64.b64encode(array.tobytes()).decode()

    def _count(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise TooLargeError


def _read(numbered: list[object], written: dict[str, Any]) -> object:
    ((form, parts),) = written.items()
    if form == "same":
        return numbered[parts]
    if form == "tuple":
        return tuple(parts)
    if form == "scalar":
        return _flat(*parts)[0]
    if form == "array":
        dtype, shape, data = parts
        numbered.append(_flat(dtype, data).reshape(shape).copy())
    else:
        numbered.append(dict(parts) if form == "dict" else parts)
    return numbered[-1]


def _flat(dtype: str, data: str) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(data), dtype=dtype)
