"""What reading assumed or left out, told once for all the files of which it is true."""

from collections.abc import Iterable
from pathlib import PurePath

from common.errors import some


class Notes:
    def __init__(self) -> None:
        self._sources: dict[str, dict[str, None]] = {}

    def add(self, source: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._sources.setdefault(note, {})[PurePath(source).name] = None

    @property
    def texts(self) -> list[str]:
        """Without the names of their files."""
        return list(self._sources)

    def told(self) -> list[str]:
        return [f"{some(list(names), most=3)}: {note}" for note, names in self._sources.items()]


def about(source: str, notes: Iterable[str]) -> list[str]:
    return [f"{PurePath(source).name}: {note}" for note in notes]
