"""Notes: the sentences that tell the user what reading assumed or left out.

A reader takes a `Notes` as an argument, adds to it, and returns only what it read. A caller that
knows the file hands in `notes.about(file)`. A finished result keeps `tuple(notes)`.

A doubt is a note that the figures may be far off, and so comes before all others. It is known by
its opening words, which stay with it in a saved result.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import NamedTuple

from common.errors import some

_DOUBT = "Check this. "


def doubt(text: str) -> str:
    return _DOUBT + text


def doubts_among(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if _DOUBT in note]


def doubts_first(notes: Iterable[str]) -> list[str]:
    return sorted(notes, key=lambda note: _DOUBT not in note)


class _Note(NamedTuple):
    text: str
    files: tuple[str, ...]


class Notes:
    """Collects notes. Iterating gives each as it is shown, after its files' names."""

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
        shown = (f"{some(files, most=3)}: {text}" if files else text for text, files in self._notes)
        return iter(doubts_first(shown))


class Findings:
    """Notes that may hold for many series of one file, gathered so that each is said once."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, case: str) -> None:
        """Add a case to a `sentence`, in which `{}` stands for the list of its cases."""
        self._cases.setdefault(sentence, {})[case] = None

    def __iter__(self) -> Iterator[str]:
        for sentence, cases in self._cases.items():
            yield sentence.replace("{}", some(list(cases), most=3), 1)
