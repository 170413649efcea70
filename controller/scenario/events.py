"""A scenario's timed events."""

import shlex
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue

from common.errors import InputError
from common.minutes import MINUTES_PER_HOUR
from common.section import Section
from controller.scenario.faults import parse_fault
from controller.scenario.keys import Key, canonical
from weather.year import HOURS_PER_YEAR

MAX_EVENTS = 1000


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str])]


def _as_words(value: Any) -> Any:
    return shlex.split(value) if isinstance(value, str) else value


def _valid_fault(words: list[str]) -> list[str]:
    try:
        parse_fault(words)
    except InputError as error:
        raise ValueError(error.problem) from None
    return words


def _dotted(value: Any) -> Any:
    """Flatten nested tables to dotted keys, since TOML reads `routing.alpha = 1` as a table."""
    if not isinstance(value, dict):
        return value
    while any(isinstance(nested, dict) for nested in value.values()):
        value = {
            f"{key}.{inner}".rstrip("."): leaf
            for key, nested in value.items()
            for inner, leaf in (nested.items() if isinstance(nested, dict) else [("", nested)])
        }
    return canonical(value)


_FaultWords = Annotated[
    list[str],
    AfterValidator(_valid_fault),
    BeforeValidator(_as_words, json_schema_input_type=str | list[str]),
]


class Event(Section):
    """What happens at a `minute` of an `hour`, just before a plan is made for it.

    `routers` and `utc_offset` go with a feed.
    """

    hour: int = Field(ge=0, le=100 * HOURS_PER_YEAR)
    fault: _FaultWords | None = None
    set: Annotated[dict[Key, JsonValue], BeforeValidator(_dotted)] = {}
    feed: str | None = None
    routers: Names = []
    utc_offset: float | None = Field(None, ge=-12, le=14)
    minute: int = Field(0, ge=0, lt=MINUTES_PER_HOUR)

    @property
    def time(self) -> tuple[int, int]:
        return self.hour, self.minute
