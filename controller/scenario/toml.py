"""TOML files and `--set` overrides to validated settings, with errors that name key and line."""

import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from common.errors import InputError, excerpt, suggest
from common.inputs.text import Text

MAX_TOML_CHARACTERS = 2**20
MAX_STEPS = 100_000
Model = TypeVar("Model", bound=BaseModel)


class BadKeyError(ValueError):
    """A key or its value is wrong. Callers know where it came from."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def at(self, source: str, text: Text | None = None) -> InputError:
        line = line_of(text, self.key) if text else None
        return InputError(source, f"{self.key}: {self.problem}", line)


def parse_toml(text: Text) -> dict[str, Any]:
    if len(text.content) > MAX_TOML_CHARACTERS:
        raise InputError(text.source, "is over 1 MiB, the limit for settings. Check the path.")
    try:
        return tomllib.loads(text.content)
    except RecursionError:
        raise InputError(text.source, "nests too deeply. Check its brackets.") from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        line = int(found[2]) if found else None
        written = text.content.split("\n")[line - 1] if line else ""
        problem = f"is not valid TOML ({found[1] if found else error}). {_toml_hint(written)}"
        raise InputError(text.source, problem, line) from None


def _toml_hint(line: str) -> str:
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotes with straight ones (").'
    if "\u00a0" in line:
        return "Replace the no-break spaces with plain ones."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    if "\\" in line:
        return "Write paths with forward slashes."
    return 'Write key = value, with "quotes" around text.'


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is that, and plain text otherwise."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}", "needs a value. Write it as KEY=VALUE.")
        changes[key.strip()] = parse_value(value)
    return changes


def parse_series(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=A,B,C`, where a value may be a list, or `KEY=FIRST:LAST:STEP`."""
    series = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not text or key in series:
            raise InputError(
                assignment, "must name a new key and its values, as KEY=A,B or KEY=0:1:0.1."
            )
        if re.fullmatch(r"(-?\d{1,15}(\.\d{1,15})?:){2}\d{1,15}(\.\d{1,15})?", text):
            series[key] = _steps(assignment, *map(Decimal, text.split(":")))
        elif isinstance(values := parse_value(f"[{text}]"), list):
            series[key] = values
        else:
            series[key] = [parse_value(value) for value in re.split(r",(?![^[]*\])", text)]
    return series


def _steps(source: str, first: Decimal, last: Decimal, step: Decimal) -> list[Any]:
    if not step or not 0 <= (last - first) / step < MAX_STEPS:
        raise InputError(source, f"must rise from first to last, in up to {MAX_STEPS:,} steps.")
    return [parse_value(f"{first + n * step:f}") for n in range(int((last - first) / step) + 1)]


def overridden(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set."""
    result = copy.deepcopy(dict(data))
    for key, value in changes.items():
        *sections, name = key.split(".")
        table = result
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise BadKeyError(key, f"cannot be set, because {section} is not a section.")
        table[name] = copy.deepcopy(value)
    return result


def validated(model: type[Model], data: Mapping[str, Any]) -> Model:
    """Raises BadKeyError for the first key that is wrong."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _explain(model, error.errors()) from None


def known_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for nested in _models_in(field.annotation):
            yield from known_keys(nested, f"{prefix}{name}.")


def line_of(text: Text, key: str) -> int | None:
    section = ""
    for number, line in enumerate(text.content.split("\n"), start=1):
        if heading := re.match(r"\s*\[+\s*([\w.]+)\s*\]", line):
            section = f"{heading[1]}."
            if heading[1] == key or (key.startswith(section) and "]]" in line):
                return number
        elif (name := re.match(r"\s*([\w.-]+)\s*=", line)) and f"{key}.".startswith(
            f"{section}{name[1]}."
        ):
            return number
    return None


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _explain(model: type[BaseModel], errors: list[ErrorDetails]) -> BadKeyError:
    known = list(known_keys(model))

    def key_of(error: ErrorDetails) -> str:
        # The location also holds list positions and the names of a union's branches.
        parts = [part for part in error["loc"] if isinstance(part, str)]
        keys = [".".join(parts[:length]) for length in range(len(parts), 0, -1)]
        if error["type"] == "extra_forbidden":
            return keys[0]
        return next((key for key in keys if key in known), "settings")

    first = next((error for error in errors if error["type"] == "extra_forbidden"), errors[0])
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
    shown = excerpt(value) if isinstance(value := first["input"], str) else str(value)[:60]
    return BadKeyError(key, f"{shown} should {', or '.join(wanted)}.")


def _unknown(key: str, value: Any, known: list[str]) -> BadKeyError:
    misplaced = [other for other in known if other.rpartition(".")[2] == key.rpartition(".")[2]]
    if misplaced:
        return BadKeyError(key, f"is not a key. Did you mean {misplaced[0]!r}?")
    if isinstance(value, dict) and len(value) == 1:
        key = f"{key}.{next(iter(value))}"
    return BadKeyError(key, f"is not a key. {suggest(key, known)}")
