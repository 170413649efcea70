"""Standard output and error. Users' text is never read as markup, nor obeyed by the terminal."""

from typing import Any

from rich.console import Console
from rich.text import Text

from common.errors import escape_controls


class PlainConsole(Console):
    """Every string that rich prints, a table's cells too, passes through `render_str`."""

    has_printed_json = False

    def render_str(self, text: str, **options: Any) -> Text:
        options.update(markup=False, highlight=False, emoji=False)
        return super().render_str(escape_controls(text), **options)


out = PlainConsole(soft_wrap=True)
err = PlainConsole(soft_wrap=True, stderr=True)
