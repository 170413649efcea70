"""The errors that users see without a traceback."""

import re
import traceback
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# This matches all that a terminal would act on, but for tabs and line ends.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class SunwardError(Exception):
    """Something could not be done. The message says why, and what to do about it."""


class InputError(SunwardError, ValueError):
    """Bad input. The message names the file, the place and the fix."""

    def __init__(self, source: str, problem: str, line: int | None = None) -> None:
        super().__init__(source, problem, line)
        self.source = source
        self.problem = problem
        self.line = line

    def __str__(self) -> str:
        place = "" if self.line is None else f", line {self.line}"
        return f"{self.source}{place}: {self.problem}"


class PolicyError(SunwardError):
    """A policy raised, hung or broke a rule. `key` is the scenario key that chose it."""

    def __init__(self, key: str, name: str, hour: int, problem: str) -> None:
        super().__init__(key, name, hour, problem)
        self.key = key
        self.name = name
        self.hour = hour
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key} {self.name!r} failed in hour {self.hour}: {self.problem}"


def raised(error: BaseException) -> str:
    """What a user's code raised and where, in place of a traceback."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    message = " ".join(str(error).split())[:300]
    return f"it raised {type(error).__name__}({message}) at {frame.filename}, line {frame.lineno}."


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped word to the nearest known one."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    nearest = nearest or [name for name in by_folded if word.strip() and word.casefold() in name]
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {some(sorted(by_folded.values()), most=12)}."


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def count(number: float, noun: str) -> str:
    """A number with its noun, as in "1 row" and "3 rows"."""
    written = f"{number:g}" if isinstance(number, float) else number
    return f"{written} {noun}" if number == 1 else f"{written} {noun}s"


def excerpt(text: str) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def escape_controls(text: str) -> str:
    """The text with each control character spelled out, as Python writes it."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)
