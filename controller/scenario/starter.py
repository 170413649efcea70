"""A first scenario, for users to change into theirs."""

from pathlib import Path

from common.errors import InputError, some
from controller.scenario import schema

_TEMPLATES = Path(__file__).with_name("templates")
_FILES = ("scenario.toml", "sites.csv")


def write_starter(folder: Path) -> list[Path]:
    """Write the starter's files into a folder, and return their paths, the scenario's first.

    Either all files are written or none, and no existing file is overwritten.
    """
    contents = {name: (_TEMPLATES / name).read_bytes() for name in _FILES}
    contents[schema.FILE_NAME] = schema.scenario_schema().encode()
    paths = [folder / name for name in contents]
    if folder.exists() and not folder.is_dir():
        raise InputError(str(folder), "is a file. Name a folder.")
    if taken := [path.name for path in paths if path.exists() or path.is_symlink()]:
        raise InputError(str(folder), f"has {some(taken)} already. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    made = []
    try:
        for path in paths:
            with path.open("xb") as file:
                made.append(path)
                file.write(contents[path.name])
    except OSError:
        for path in made:
            path.unlink()
        raise
    return paths
