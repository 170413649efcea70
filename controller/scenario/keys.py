"""Dotted keys to validated settings, with errors that name the key."""

import copy
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NewType, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from common.errors import InputError, excerpt, suggest

Model = TypeVar("Model", bound=BaseModel)
# A Key is a dotted key in the one spelling that `dotted` gives. Only such keys may be compared.
Key = NewType("Key", str)
Changes = Mapping[str, Any] | Mapping[Key, Any]
# This limits a key's parts and its value's levels together.
MAX_DEPTH = 16
TOO_DEEP = f"nests over {MAX_DEPTH} levels deep. Check its dots and brackets."
_SHOWN_CHARACTERS = 100
_MOST_ERRORS = 100
_QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
_PART = re.compile(rf"(\s*{_QUOTED}\s*|[^.]*)\.")


class BadKeyError(ValueError):
    """A key or its value is wrong. The caller adds the file or flag that it came from, by `at`."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        is_long = len(self.key) > _SHOWN_CHARACTERS
        shown = self.key[:_SHOWN_CHARACTERS] + "..." if is_long else self.key
        return f"{shown}: {self.problem}"

    def at(self, source: str, line: int | None = None) -> InputError:
        return InputError(source, str(self), line)


def dotted(*parts: str) -> Key:
    """A key as TOML writes it, with quotes around a name such as `St. Louis`."""
    written = (
        part if re.fullmatch(r"[\w-]+", part) else json.dumps(part, ensure_ascii=False)
        for part in parts
    )
    return Key(".".join(written))


def parts_of(key: str) -> list[str]:
    """The parts of a dotted key, as `dotted` takes them. Only a name with a dot needs quotes."""
    parts = (found.strip() for found in _PART.findall(f"{key}."))
    return [
        re.sub(r'\\(["\\])', r"\1", part[1:-1]) if re.fullmatch(_QUOTED, part) else part
        for part in parts
    ]


def canonical(changes: Changes) -> dict[Key, Any]:
    """Changes as a user gave them, each under its `Key`. Of two spellings, the later one counts."""
    found = {}
    for typed, value in changes.items():
        parts = parts_of(str(typed))
        if len(parts) + depth_of(value) > MAX_DEPTH:
            raise BadKeyError(typed, TOO_DEEP)
        found[dotted(*parts)] = value
    return found


def depth_of(value: Any) -> int:
    """How many levels of tables and lists a value has, counted to just past `MAX_DEPTH`."""
    level = [value]
    depth = 0
    while depth <= MAX_DEPTH:
        nested = [member for member in level if isinstance(member, dict | list | tuple)]
        if not nested:
            break
        level = [
            inner
            for member in nested
            for inner in (member.values() if isinstance(member, dict) else member)
        ]
        depth += 1
    return depth


def is_among(key: str, changes: Iterable[str]) -> bool:
    """Whether one of the changed keys is `key`, or a table that holds it."""
    wanted = parts_of(key)
    return any(wanted[: len(parts)] == parts for parts in map(parts_of, changes))


def overridden(data: Mapping[str, Any], changes: Mapping[Key, Any]) -> dict[str, Any]:
    """A copy of `data` with each dotted key of `changes` set."""
    result = copy.deepcopy(dict(data))
    for key, value in changes.items():
        *sections, name = parts_of(key)
        table = result
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise BadKeyError(key, f"cannot be set, because {section} is not a section.")
        table[name] = copy.deepcopy(value)
    return result


def validated(model: type[Model], data: Mapping[str, Any]) -> Model:
    """`data` as an instance of `model`. Raises BadKeyError for the first key that is wrong."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _explain(model, error.errors()) from None


def known_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for nested in _models_in(field.annotation):
            yield from known_keys(nested, f"{prefix}{name}.")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _explain(model: type[BaseModel], errors: list[ErrorDetails]) -> BadKeyError:
    first = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
    # Only the first error is reported, and a large file can have many thousands of others.
    errors = errors[:_MOST_ERRORS]
    known = list(known_keys(model))
    # A table of tables, such as `sites`, has its keys under each name that the user gave.
    if len(first["loc"]) > 1:
        table, name = first["loc"][:2]
        field = model.model_fields.get(str(table))
        if field and get_origin(field.annotation) is dict:
            inner = [key for key in known_keys(model) if key.startswith(f"{table}.")]
            known = [key.replace(".", f".{dotted(str(name))}.", 1) for key in inner] + known
            known.append(dotted(str(table), str(name)))

    def key_of(error: ErrorDetails) -> str:
        # The location also holds list positions and the names of a union's branches.
        parts = [part for part in error["loc"] if isinstance(part, str)]
        keys: list[str] = [dotted(*parts[:length]) for length in range(len(parts), 0, -1)]
        if error["type"] == "extra_forbidden":
            return keys[0]
        return next((key for key in keys if key in known), "settings")

    key = key_of(first)
    if first["type"] == "extra_forbidden":
        return _unknown(key, first["input"], known)
    if first["type"] == "missing":
        return BadKeyError(key, "is missing. Add it.")
    branches = [error for error in errors if key_of(error) == key]
    # Of a union's branches, one that had the right type has the most to say.
    fitting = [error for error in branches if not error["type"].endswith("_type")] or branches
    if fitting[0]["type"] == "value_error":
        return BadKeyError(key, fitting[0]["msg"].removeprefix("Value error, "))
    if all(error["type"] == "literal_error" for error in fitting):
        fitting = branches
    wanted = dict.fromkeys(re.sub(r"^\w+ should ", "", error["msg"]) for error in fitting)
    if first["type"] in ("model_type", "dict_type") and len(parts_of(key)) > 1:
        wanted = {f"be a table of keys, under a heading such as [{key}]": None}
    value = first["input"]
    if callable(value):
        return BadKeyError(key, "is given a function. Give that to plugins=, and its name here.")
    shown = excerpt(value) if isinstance(value, str) else str(value)[:60]
    with_unit = first["type"] == "float_type" and re.fullmatch(r"'[\d.]+ ?[a-zA-Z/]+'", shown)
    fix = " Write the number alone, in the unit that the key names." if with_unit else ""
    return BadKeyError(key, f"{shown} should {', or '.join(wanted)}.{fix}")


def _unknown(key: str, value: Any, known: list[str]) -> BadKeyError:
    misplaced = [other for other in known if other.rpartition(".")[2] == key.rpartition(".")[2]]
    if misplaced:
        return BadKeyError(key, f"is not a key. Did you mean {misplaced[0]!r}?")
    if isinstance(value, dict) and len(value) == 1:
        key = f"{key}.{next(iter(value))}"
    return BadKeyError(key, f"is not a key. {suggest(key, known)}")
