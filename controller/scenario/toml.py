"""TOML in files and on the command line, with errors that name the line."""

import math
import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import tomli_w

from common.errors import InputError
from common.inputs.text import Text
from controller.scenario.keys import MAX_DEPTH, TOO_DEEP, BadKeyError, canonical, depth_of, parts_of
from controller.scenario.model import Scenario

MAX_TOML_CHARACTERS = 2**20
MAX_POINTS = 100_000
_KEY = r"""(?:[\w.\s-]|"[^"]*"|'[^']*')+"""
# A closing quote is optional, or each unclosed one would have the rest of the text searched again.
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"""
)
_LONG_KEY = re.compile(rf"\.(?:[^.=,\[\]{{}}\n]*+\.){{{MAX_DEPTH - 1}}}")
# A hint looks at only this much of a line, since its patterns are slow on a long one.
_HINTED_CHARACTERS = 300
_SET_KEYS_HINT = """\
# Every key is listed. A few defaults hold only under a condition, such as sleep.max_stretch.
# To make one of those hold always, name it in set_keys.
"""


def whole_scenario_toml(scenario: Scenario) -> str:
    """A scenario with every key, so that it means the same if a default changes."""
    return _SET_KEYS_HINT + tomli_w.dumps(scenario.model_dump(exclude_none=True))


def parse_toml(text: Text) -> dict[str, Any]:
    if len(text.content) > MAX_TOML_CHARACTERS:
        raise InputError(text.source, "is over 1 MiB, the limit for settings. Check the path.")
    if line := _line_of_long_key(text.content):
        raise InputError(text.source, f"has a key that {TOO_DEEP}", line)
    try:
        tables = tomllib.loads(text.content)
    except RecursionError:
        raise InputError(text.source, TOO_DEEP) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        line = int(found[2]) if found else None
        written = text.content.split("\n")[line - 1][:_HINTED_CHARACTERS] if line else ""
        twice = re.search("Cannot (declare|overwrite)", str(error))
        hint = "It is given twice. Keep one." if twice else _toml_hint(written)
        problem = f"is not valid TOML ({(found[1] if found else str(error))[:200]}). {hint}"
        raise InputError(text.source, problem, line) from None
    for name, value in tables.items():
        if depth_of(value) >= MAX_DEPTH:
            raise BadKeyError(name, TOO_DEEP).at(text.source, line_of(text, name))
    return tables


def _line_of_long_key(content: str) -> int | None:
    """The line of the first key with too many parts, or None.

    This runs before tomllib, whose time and memory grow with the square of a key's parts.
    """
    bare = _TEXT_OR_COMMENT.sub(lambda text: "\n" * text[0].count("\n"), content)
    found = _LONG_KEY.search(bare)
    return bare.count("\n", 0, found.start()) + 1 if found else None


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
        return parse_toml(Text("a value", f"value = {text}"))["value"]
    except InputError:
        return text.strip()


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}", "needs a value. Write it as KEY=VALUE.")
        changes[key] = parse_value(value)
    try:
        return dict(canonical(changes).items())
    except BadKeyError as error:
        raise error.at("--set") from None


def parse_series(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Each key's values, from `KEY=FIRST:LAST:STEP` or `KEY=A,B,C`, where a value may be a list."""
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
            series[key] = [parse_value(value) for value in _split_at_commas(text)]
        if math.prod(map(len, series.values())) > MAX_POINTS:
            problem = f"brings the sweep to over {MAX_POINTS:,} points. Give fewer values."
            raise InputError(key, problem)
    return series


def _split_at_commas(text: str) -> list[str]:
    """Split at the commas outside brackets, since a list such as [1,2] is one value."""
    values = [""]
    for piece in re.findall(r"\[[^\[\]]*\]|,|[^,\[]+|\[", text):
        if piece == ",":
            values.append("")
        else:
            values[-1] += piece
    return values


def _steps(source: str, first: Decimal, last: Decimal, step: Decimal) -> list[Any]:
    if not step or not 0 <= (last - first) / step < MAX_POINTS:
        raise InputError(source, f"must rise from first to last, in up to {MAX_POINTS:,} steps.")
    as_number = float if "." in f"{first + step:f}" else int
    return [as_number(first + n * step) for n in range(int((last - first) / step) + 1)]


def line_of(text: Text, key: str) -> int | None:
    """The line that sets a dotted key, or that of the inline table or list that holds it."""
    wanted = parts_of(key)
    section: list[str] = []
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
