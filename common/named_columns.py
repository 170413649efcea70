"""The columns that a scenario names, for files whose own headings do not say enough."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from common.section import Section

_MOST_COLUMNS = 1000


class NamedColumn(Section):
    """A key that is left out is taken from the file."""

    name: str = Field(
        min_length=1,
        description="The column's heading, or a series' name in a long table. What stands in "
        "brackets may be left out.",
    )
    unit: str | None = Field(None, min_length=1, max_length=40, description="Its unit.")
    site: str | None = Field(None, description="The site or zone that it is for.")


class DemandColumn(NamedColumn):
    counter: bool | None = Field(None, description="Whether it is a running total.")
    decimal: Literal[".", ","] | None = Field(
        None, description="Its decimal mark, for where a number such as `1,250` leaves that open."
    )


class OutputColumn(DemandColumn):
    kind: Literal["solar", "wind", "both"] | None = Field(None, description="What made the power.")
    reversed: bool | None = Field(None, description="Whether output is written as negative.")
    keep_spikes: bool = Field(
        False, description="Whether a lone value far above all others is real."
    )


def _as_tables(value: Any) -> Any:
    """One column may stand for a list, and its name for a table."""
    entries = [value] if isinstance(value, str | dict) else value
    if not isinstance(entries, list):
        return entries
    return [{"name": entry} if isinstance(entry, str) else entry for entry in entries]


def _listing(entry: Any) -> BeforeValidator:
    return BeforeValidator(_as_tables, json_schema_input_type=str | entry | list[str | entry])


NamedColumns = Annotated[list[NamedColumn], Field(max_length=_MOST_COLUMNS), _listing(NamedColumn)]
DemandColumns = Annotated[
    list[DemandColumn], Field(max_length=_MOST_COLUMNS), _listing(DemandColumn)
]
OutputColumns = Annotated[
    list[OutputColumn], Field(max_length=_MOST_COLUMNS), _listing(OutputColumn)
]
