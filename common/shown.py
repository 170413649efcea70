"""How what the API returns shows itself at a prompt and in a notebook."""

from collections.abc import Mapping
from functools import singledispatch
from typing import Any

from common.errors import some
from common.summary import Summary


@singledispatch
def summary_of(subject: object) -> Summary:
    """A row for each of the subject's fields, unless a better summary is registered for its class.

    Labels and tables belong to the reports, which results may not import. So the reports register
    their summaries here.
    """
    rows = [[name, _in_brief(value)] for name, value in vars(subject).items()]
    rest = "Each field is an attribute, which has its value in full."
    return Summary(type(subject).__name__, ["Field", "Value"], rows, rest=rest)


def _in_brief(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):  # A mapping is told by its keys.
        return some([_in_brief(each) for each in value], most=6)
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value) if isinstance(value, str | int | None) else type(value).__name__


class Shown:
    """A base that shows a model as its summary, in place of every field of every part of it."""

    __slots__ = ()

    def __str__(self) -> str:
        return summary_of(self).text()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return summary_of(self).html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython calls this. Within a list or a dict, one line stands for the whole table."""
        summary = summary_of(self)
        printer.text(summary.line() if len(printer.stack) > 1 else summary.text())


class ShownInLists(Shown):
    """A base for what comes by the hundred, so that its `repr` is one line even without IPython."""

    __slots__ = ()

    def __repr__(self) -> str:
        return summary_of(self).line()

    # IPython prefers a class's own `__repr__` to a pretty printer that it only inherits.
    _repr_pretty_ = Shown._repr_pretty_
