"""TOML in files and on the command line, with errors that name the line."""

import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from common.errors import InputError
from common.inputs.text import Text
from controller.scenario.keys import parts_of

MAX_TOML_CHARACTERS = 2**20
MAX_STEPS = 100_000
_KEY = r"""(?:[\w.\s-]|"[^"]*"|'[^']*')+"""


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
        twice = re.search("Cannot (declare|overwrite)", str(error))
        hint = "It is given twice. Keep one." if twice else _toml_hint(written)
        problem = f"is not valid TOML ({found[1] if found else error}). {hint}"
        raise InputError(text.source, problem, line) from None


def _toml_hint(line: str) -> str:
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotes with straight ones (").'
    if "\u00a0" in line:
        return "Replace the no-break spaces with plain ones."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    if re.fullmatch(r"\s*\[sites\.[^\"']*[^\]A-Za-z0-9_.\"'-][^\"']*\]\s*", line):
        return 'Put quotes around the name, as in [sites."New York"].'
    if re.search(r"=\s*[\d.]+ ?[kMG]?W", line):
        return "Write the number alone, in the unit that the key names."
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


def line_of(text: Text, key: str) -> int | None:
    """Where a dotted key is set, or the table that holds it inline or in a list."""
    wanted, section = parts_of(key), list[str]()
    for number, line in enumerate(text.content.split("\n"), start=1):
        if heading := re.match(rf"\s*\[+({_KEY})\]", line):
            section = parts_of(heading[1])
            if section == wanted or (wanted[: len(section)] == section and "]]" in line):
                return number
        elif name := re.match(rf"({_KEY})=", line):
            found = section + parts_of(name[1])
            if found[: len(wanted)] == wanted[: len(found)]:
                return number
    return None
