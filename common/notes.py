"""Notes: the sentences that tell the user what reading assumed or left out.

A reader takes a `Notes` as an argument, adds to it, and returns only what it read. A caller that
knows the file hands in `notes.about(file)`. A finished result keeps `tuple(notes)`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import NamedTuple

from common.errors import some


class _Note(NamedTuple):
    text: str
    files: tuple[str, ...]


class Notes:
    """Collects notes in order. Iterating gives each as it is shown, after its files' names."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._notes: list[_Note] = []
        self._files: tuple[str, ...] = ()
        self.extend(texts)

    def add(self, text: str) -> None:
        self._notes.append(_Note(text, self._files))

    def extend(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.add(text)

    def about(self, source: str) -> "Notes":
        """A view that adds to these same notes, under the name of a file or a scenario key."""
        view = Notes()
        view._notes = self._notes
        view._files = (PurePath(source).name,)
        return view

    @contextmanager
    def merging(self) -> Iterator[None]:
        """Make one note of those added in the block with the same text, naming all their files."""
        start = len(self._notes)
        yield
        files_by_text: dict[str, dict[str, None]] = {}
        for text, files in self._notes[start:]:
            files_by_text.setdefault(text, {}).update(dict.fromkeys(files))
        self._notes[start:] = [_Note(text, tuple(files)) for text, files in files_by_text.items()]

    @property
    def texts(self) -> list[str]:
        """The notes without the names of their files."""
        return [note.text for note in self._notes]

    def __iter__(self) -> Iterator[str]:
        for text, files in self._notes:
            yield f"{some(files, most=3)}: {text}" if files else text
