"""Plain values and numpy arrays as JSON text, from which they come back exactly as they were.

JSON has numbers, text, booleans, null and lists. Every other value is an object with one key:

    {"dict": [[KEY, VALUE], ...]}        {"array": [DTYPE, SHAPE, BASE64]}
    {"tuple": [VALUE, ...]}              {"scalar": [DTYPE, BASE64]}

The controller's state holds such text, so a change here needs a new version of that format.
"""

import base64
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from common.errors import excerpt

# A number takes this much in an array, and so it counts for any value that is not text or an array.
_VALUE_BYTES = 8
_MOST_DEPTH = 32
# These are numpy's letters for booleans, numbers and text.
_PLAIN_KINDS = "biufcU"
_WHAT_IS_PLAIN = "Keep only numbers, text, booleans, None, lists, tuples, dicts and numpy arrays."


class NotPlainError(ValueError):
    """A value cannot be written. `place` has the subscripts that lead to the part at fault."""

    place = ""


class TooLargeError(ValueError):
    pass


def to_text(value: object, most_bytes: int) -> str:
    """Write a value whose arrays, text and other parts add up to at most `most_bytes`."""
    return json.dumps(_Writer(most_bytes).written(value, 0), separators=(",", ":"))


def from_text(text: str) -> Any:
    return json.loads(text, object_hook=_read)


class _Writer:
    """Goes by exact types, since a subclass such as `defaultdict` would come back as its base."""

    def __init__(self, most_bytes: int) -> None:
        self._bytes_left = most_bytes

    def written(self, value: Any, depth: int) -> object:
        kind = type(value)
        if kind is np.ndarray or isinstance(value, np.generic):
            return self._numpy(value)
        self._count(_VALUE_BYTES + (len(value) if kind is str else 0))
        if value is None or kind in (float, int, bool, str):
            return value
        if depth == _MOST_DEPTH:
            raise NotPlainError(f"holds itself, or is nested over {_MOST_DEPTH} deep. Flatten it.")
        if kind is dict:
            keys = self._each(((key, key) for key in value), depth)
            return {"dict": list(zip(keys, self._each(value.items(), depth), strict=True))}
        if kind in (list, tuple):
            items = self._each(enumerate(value), depth)
            return items if kind is list else {"tuple": items}
        raise NotPlainError(f"is of the type {kind.__name__}. {_WHAT_IS_PLAIN}")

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

    def _numpy(self, value: Any) -> object:
        if value.dtype.kind not in _PLAIN_KINDS:
            raise NotPlainError(f"has the dtype {value.dtype}. Use booleans, numbers or text.")
        array = np.asarray(value)
        self._count(_VALUE_BYTES + array.nbytes)
        data = base64.b64encode(array.tobytes()).decode()
        if array is value:
            return {"array": [array.dtype.str, array.shape, data]}
        return {"scalar": [array.dtype.str, data]}

    def _count(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise TooLargeError


def _read(written: dict[str, Any]) -> object:
    ((form, parts),) = written.items()
    if form == "dict":
        return dict(parts)
    if form == "tuple":
        return tuple(parts)
    # An array can be written into only if its buffer can.
    flat = np.frombuffer(bytearray(base64.b64decode(parts[-1])), dtype=parts[0])
    return flat.reshape(parts[1]) if form == "array" else flat[0]
