"""What the formats share that are read line by line."""

from collections.abc import Iterator

from common.inputs.text import Text


def content_lines(text: Text) -> Iterator[tuple[int, str]]:
    """The lines that are neither empty nor comments, each after its number."""
    for number, whole in enumerate(text.content.split("\n"), start=1):
        if (line := whole.strip()) and not line.startswith("#"):
            yield number, line
